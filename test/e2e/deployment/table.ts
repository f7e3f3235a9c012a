import { CreateTableCommand, DynamoDBClient, PutItemCommand } from "@aws-sdk/client-dynamodb";

/** Creates the rendered table. `store` puts one of the rendered items there, with `amendment` laid over its JSON. */
export async function createTable({ client }, root) {
  const dynamoDb = client(DynamoDBClient);
  const table = root.one("aws_dynamodb_table.this");
  await dynamoDb.send(
    new CreateTableCommand({
      TableName: table.name,
      BillingMode: table.billing_mode,
      KeySchema: [{ AttributeName: table.hash_key, KeyType: "HASH" }],
      AttributeDefinitions: table.attribute.map(({ name, type }) => ({ AttributeName: name, AttributeType: type })),
    }),
  );

  function store(name, amendment = {}) {
    const { table_name, item } = root.one(`aws_dynamodb_table_item.${name}`);
    const Item = JSON.parse(item);
    Item.json.S = JSON.stringify({ ...JSON.parse(Item.json.S), ...amendment });
    return dynamoDb.send(new PutItemCommand({ TableName: table_name, Item }));
  }

  return { name: table.name, store };
}
