import { ACCOUNT, ApiError, type ApiRequest, type Operation, REGION, type Service, type World } from "../api.ts";
import { jsonActionOf, jsonError, jsonResponse } from "../protocols.ts";
import { Replicated } from "../replicated.ts";

type Item = Record<string, { S?: string; N?: string; BOOL?: boolean } | undefined>;

interface Input {
  TableName: string;
  Key?: Item;
  Item?: Item;
  ConditionExpression?: string;
  ExpressionAttributeNames?: Record<string, string>;
  ExpressionAttributeValues?: Item;
}

const LARGEST_ITEM = 400 * 1024;

/** One table with the partition key `pk`. */
export class DynamoDb implements Service {
  readonly name = "dynamodb";
  readonly codes = {
    throttled: "ThrottlingException",
    denied: "AccessDeniedException",
    internal: "InternalServerError",
  };
  readonly encodeError = jsonError;
  readonly items = new Map<string, Item>();
  tableName = "originlock";

  readonly #followed = new Map<string, { history: Replicated<string | undefined>; lag: number }>();

  constructor(private readonly world: World) {}

  /** The item's `json` as readers see it who keep a copy for up to `lag`. */
  follow(pk: string, lag: number): Replicated<string | undefined> {
    const history = new Replicated(this.items.get(pk)?.json?.S);
    this.#followed.set(pk, { history, lag });
    return history;
  }

  /** Without an item, it deletes. */
  write(pk: string, item: Item | undefined): void {
    if (item) this.items.set(pk, item);
    else this.items.delete(pk);
    const followed = this.#followed.get(pk);
    followed?.history.write(item?.json?.S, this.world.clock.now(), followed.lag, this.world.random);
  }

  decode(request: ApiRequest): Operation | undefined {
    const action = jsonActionOf(request);
    if (!["GetItem", "PutItem", "DeleteItem"].includes(action)) return undefined;
    const input: Input = JSON.parse(request.body);
    return {
      action: `dynamodb:${action}`,
      resources: [`arn:aws:dynamodb:${REGION}:${ACCOUNT}:table/${input.TableName}`],
      isWrite: action !== "GetItem",
      run: () => jsonResponse(this.#run(action, input)),
    };
  }

  #run(action: string, input: Input): object {
    if (input.TableName !== this.tableName)
      throw new ApiError("ResourceNotFoundException", "Requested resource not found");
    const pk = (input.Key ?? input.Item)?.pk?.S;
    if (pk === undefined) throw new ApiError("ValidationException", "Missing the key pk in the item");
    if (action === "GetItem") return { Item: this.items.get(pk) };
    if (JSON.stringify(input.Item ?? {}).length > LARGEST_ITEM) {
      throw new ApiError("ValidationException", "Item size has exceeded the maximum allowed size");
    }
    if (!holds(input, this.items.get(pk) ?? {})) {
      throw new ApiError("ConditionalCheckFailedException", "The conditional request failed");
    }
    this.write(pk, input.Item);
    return {};
  }
}

/** Conditions without brackets, in which AND binds more tightly than OR. */
function holds(
  { ConditionExpression, ExpressionAttributeNames = {}, ExpressionAttributeValues = {} }: Input,
  item: Item,
): boolean {
  const isTrue = (term: string) => {
    const [, negation, named] = /^attribute_(not_)?exists\((\w+)\)$/.exec(term) ?? [];
    if (named) return (item[named] === undefined) === (negation !== undefined);
    const [, attribute = "", operator, placeholder = ""] = /^(\w+) (=|<=) (:\w+)$/.exec(term) ?? [];
    const [stored, given] = [item[attribute], ExpressionAttributeValues[placeholder]];
    if (!given) throw new ApiError("ValidationException", `Invalid ConditionExpression: ${term}`);
    if (operator === "=") return stored?.S === given.S && stored?.N === given.N;
    return Number(stored?.N) <= Number(given.N);
  };
  const condition = ConditionExpression?.replace(/#\w+/g, (name) => ExpressionAttributeNames[name] ?? name);
  return condition?.split(" OR ").some((terms) => terms.split(" AND ").every(isTrue)) ?? true;
}
