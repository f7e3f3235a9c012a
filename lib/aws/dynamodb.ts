import {
  type AttributeValue,
  DeleteItemCommand,
  DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
} from "@aws-sdk/client-dynamodb";
import { AwsError, hasCode } from "./aws-error.ts";
import type { Aws, Send, WritePermit } from "./connection.ts";
import { type DateListener, reportDate } from "./response-date.ts";

type Item = Record<string, AttributeValue>;

export interface LeaseItem {
  holder: string;
  expiresAt: number;
  /** Its holder has not begun to write, so urgent work may take it. */
  isReading?: boolean;
}

/** An item that others read and may write too. */
export interface Published {
  json: string;
  /** As it is stored, whatever its type. */
  attribute: AttributeValue | undefined;
}

/** Our one table. A conditional write is false when its condition fails, and may be repeated. */
export class Table {
  constructor(
    private readonly aws: Aws,
    readonly name: string,
    private readonly listen: DateListener = () => () => {},
  ) {}

  async getDocument(pk: string): Promise<{ json: string; revision: string | undefined } | undefined> {
    const item = await this.#get(pk);
    return item && { json: item.json?.S ?? "", revision: item.revision?.S };
  }

  putDocument(pk: string, json: string, revision: string, replacing: string | undefined): Promise<boolean> {
    return this.#put(
      { pk: { S: pk }, json: { S: json }, revision: { S: revision } },
      "attribute_not_exists(revision) OR revision = :old OR revision = :new",
      { ":old": { S: replacing ?? revision }, ":new": { S: revision } },
    );
  }

  async getPublished(pk: string): Promise<Published | undefined> {
    const item = await this.#get(pk, this.#itemName(pk));
    return item && { json: item.json?.S ?? "", attribute: item.json };
  }

  /** A write like any gate's: under the lease, and a conflict if the item has changed since it was read. */
  async publish(permit: WritePermit, pk: string, json: string, replacing: Published | undefined): Promise<void> {
    const old = replacing?.attribute;
    const command = new PutItemCommand({
      TableName: this.name,
      Item: { pk: { S: pk }, json: { S: json } },
      ConditionExpression: old ? "#json = :old" : "attribute_not_exists(#json)",
      ExpressionAttributeNames: { "#json": "json" },
      ExpressionAttributeValues: old && { ":old": old },
    });
    const call = { client: DynamoDBClient, action: "dynamodb:PutItem", resource: this.#itemName(pk) };
    await this.aws.write(permit, call, (client, options) => client.send(command, options));
  }

  /** Whether it was the lease or the journal that failed, without which nothing can go on. */
  isOwnFailure(error: unknown): boolean {
    return error instanceof AwsError && error.resource === `table ${this.name}`;
  }

  /** Takes a lease that is free or has ended by `now`; when `isUrgent`, also one whose holder is only reading. */
  takeLease(pk: string, lease: LeaseItem, now: number, isUrgent: boolean): Promise<boolean> {
    const isFree = "holder = :holder OR attribute_not_exists(pk) OR expiresAt <= :now";
    const condition = isUrgent ? `${isFree} OR attribute_exists(reading)` : isFree;
    return this.#put(leaseItem(pk, lease), condition, { ":holder": { S: lease.holder }, ":now": { N: String(now) } });
  }

  /** Extends the holder's own lease; when it `givesWay`, only if nobody wants it. */
  renewLease(pk: string, lease: LeaseItem, givesWay: boolean): Promise<boolean> {
    const condition = `holder = :holder${givesWay ? " AND attribute_not_exists(wanted)" : ""}`;
    return this.#put(leaseItem(pk, lease), condition, { ":holder": { S: lease.holder } });
  }

  /** Marks another's lease as wanted, and changes nothing else about it. */
  async askForLease(pk: string): Promise<void> {
    const item = await this.#get(pk);
    if (!item?.holder || !item.expiresAt || item.wanted || item.reading) return;
    const values = { ":holder": item.holder, ":end": item.expiresAt };
    await this.#put({ ...item, wanted: MARK }, "holder = :holder AND expiresAt = :end", values);
  }

  deleteLease(pk: string, holder: string): Promise<boolean> {
    const command = new DeleteItemCommand({
      TableName: this.name,
      Key: { pk: { S: pk } },
      ConditionExpression: "holder = :holder",
      ExpressionAttributeValues: { ":holder": { S: holder } },
    });
    return this.#conditional("DeleteItem", (client, options) => client.send(command, options));
  }

  #itemName(pk: string): string {
    return `item ${pk} of table ${this.name}`;
  }

  async #get(pk: string, resource?: string): Promise<Item | undefined> {
    const command = new GetItemCommand({ TableName: this.name, Key: { pk: { S: pk } }, ConsistentRead: true });
    reportDate(command, this.listen);
    return (await this.#call("GetItem", (client, options) => client.send(command, options), resource)).Item;
  }

  #put(Item: Item, ConditionExpression: string, ExpressionAttributeValues: Item): Promise<boolean> {
    const command = new PutItemCommand({ TableName: this.name, Item, ConditionExpression, ExpressionAttributeValues });
    reportDate(command, this.listen);
    return this.#conditional("PutItem", (client, options) => client.send(command, options));
  }

  async #conditional(action: string, send: Send<DynamoDBClient, unknown>): Promise<boolean> {
    try {
      await this.#call(action, send);
      return true;
    } catch (error) {
      if (hasCode(error, "ConditionalCheckFailedException")) return false;
      throw error;
    }
  }

  #call<Output>(action: string, send: Send<DynamoDBClient, Output>, resource = `table ${this.name}`): Promise<Output> {
    return this.aws.call({ client: DynamoDBClient, action: `dynamodb:${action}`, resource }, send);
  }
}

const MARK = { BOOL: true };

const leaseItem = (pk: string, { holder, expiresAt, isReading }: LeaseItem): Item => ({
  pk: { S: pk },
  holder: { S: holder },
  expiresAt: { N: String(expiresAt) },
  ...(isReading && { reading: MARK }),
});
