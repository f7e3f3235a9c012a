import { createHandler } from "../../functions/sync-ranges/index.ts";
import { makeFeed, publishFeed } from "../../lib/simulator/feed.ts";
import { Simulator } from "../../lib/simulator/simulator.ts";
import { Site } from "../../lib/simulator/site.ts";

export const RANGES = Array.from({ length: 8 }, (_, index) => `198.18.${index * 2}.0/24`);

/** The site on which a release was recorded, and on which the recording is played. */
export function deployBoth(start = Date.UTC(2030, 0, 7)) {
  const simulator = new Simulator({ start });
  const site = new Site(simulator);
  const group = simulator.ec2.createGroup();
  const syncConfig = { targets: [{ type: "security-groups", groupIds: [group.id] }] };
  simulator.configure("sync-ranges", syncConfig);
  const publish = (ranges) => publishFeed(simulator, makeFeed(simulator.clock.now(), ranges));
  publish(RANGES);
  return { simulator, site, group, publish, syncConfig, sync: simulator.deploy("sync-ranges", createHandler) };
}

/** Each key of a value, with the type of what it holds. */
function shapeOf(value, path = "") {
  if (typeof value !== "object" || value === null) return [`${path}: ${typeof value}`];
  return Object.entries(value).flatMap(([key, inner]) =>
    shapeOf(inner, Array.isArray(value) ? `${path}[]` : `${path}.${key}`),
  );
}

/** Sends a sample event to a new site, after those that it needs, and describes the answer. */
export async function playEvents({ name, file, event }, samples) {
  const { simulator, site, sync, syncConfig } = deployBoth();
  const send = (one) =>
    (name === "rotate" ? site.rotate : sync).invoke(one.SecretId ? { ...one, SecretId: site.secret.arn } : one);
  if (event.action === "fill") {
    const pk = "sync-ranges#fill";
    simulator.dynamoDb.items.set(pk, { pk: { S: pk }, json: { S: JSON.stringify(syncConfig) } });
  }
  if (file === "rollback.json") await send({ action: "rotate" });
  for (const earlier of samples) if (event.Step && earlier.event.Step && earlier.file < file) await send(earlier.event);
  const logged = simulator.logs.length;
  const result = JSON.parse(JSON.stringify(await send(event)));
  const metrics = simulator.logs.slice(logged).flatMap((line) => JSON.parse(line)._aws?.CloudWatchMetrics ?? []);
  return {
    status: result.status,
    actions: [...new Set(result.steps.map(({ action }) => action))].join(),
    shape: [...new Set(shapeOf(result))],
    metrics: metrics.flatMap(({ Namespace, Dimensions, Metrics }) =>
      Metrics.map(({ Name, Unit }) => `${Namespace} ${Dimensions} ${Name} ${Unit}`),
    ),
  };
}

/** Each command's options, with their choices and defaults. */
export const commandsOf = (program) =>
  Object.fromEntries(
    [program, ...program.commands].map((command) => [
      command.name(),
      Object.fromEntries(
        command.options.map(({ long, short, required, argChoices, defaultValue }) => [
          long,
          { short, takesValue: required, choices: argChoices, default: defaultValue },
        ]),
      ),
    ]),
  );
