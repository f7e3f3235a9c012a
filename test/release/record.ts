// Records what a release takes, answers and stores, for promises.test.ts. Run it in a checkout of that release:
//   npx tsx test/release/record.ts test/release/VERSION
// A recording stands for what is deployed, so it is never made again. A later run only adds the moments that it lacks.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { defineProgram } from "../../lib/cli/program.ts";
import { momentsOf, recordedMoments } from "./moments.ts";
import { commandsOf, deployBoth, playEvents, RANGES } from "./world.ts";

const [folder] = process.argv.slice(2);
const { version } = JSON.parse(readFileSync("package.json", "utf8"));
mkdirSync(folder, { recursive: true });

const pathOf = (name) => join(folder, `${name}.json`);

async function recordOnce(name, record) {
  if (!existsSync(pathOf(name))) writeFileSync(pathOf(name), JSON.stringify(await record()));
}

const itemsOf = ({ dynamoDb }, name) =>
  Object.fromEntries([...dynamoDb.items].filter(([key]) => key.startsWith(`${name}#`)));

async function recordEvents() {
  const events = ["rotate", "sync-ranges"].flatMap((name) =>
    readdirSync(`events/${name}`).map((file) => ({
      name,
      file,
      event: JSON.parse(readFileSync(`events/${name}/${file}`, "utf8")),
    })),
  );
  for (const sample of events) sample.answer = await playEvents(sample, events);
  return events;
}

async function recordMoment(steps) {
  const { simulator, site } = deployBoth();
  const sent = site.distributions.map((one) => new Set(site.sentBy(one)));
  simulator.gateway.afterWrite(() => {
    for (const [index, one] of site.distributions.entries()) sent[index].add(site.sentBy(one)[0]);
  });
  for (const step of steps) await step({ simulator, site });
  return {
    now: simulator.clock.now(),
    items: itemsOf(simulator, "rotate"),
    secret: site.secret.state,
    gates: site.gates.map((gate) => ({ arn: gate.arn, tokens: gate.tokens() })),
    distributions: site.distributions.map((one, index) => {
      const [token] = site.sentBy(one);
      const isDeployed = one.statusAt(simulator.clock.now()) === "Deployed";
      return { token, isDeployed, replaces: [...sent[index]].findLast((other) => other !== token) };
    }),
    report: (await site.rotate.invoke({ action: "status" })).report,
  };
}

async function recordPausedSync() {
  const { simulator, sync, group, publish } = deployBoth();
  await sync.invoke({ action: "reconcile" });
  await simulator.clock.advance(60_000);
  await sync.invoke(publish(RANGES.slice(1)));
  await sync.invoke({ action: "pause" });
  return {
    now: simulator.clock.now(),
    items: itemsOf(simulator, "sync-ranges"),
    group: { id: group.id, rules: group.rules },
    report: (await sync.invoke({ action: "status" })).report,
  };
}

await recordOnce("events", recordEvents);
await recordOnce("commands", () => commandsOf(defineProgram(new Command(), async () => {})));
await recordOnce("sync", recordPausedSync);

const recorded = recordedMoments(folder);
const added = {};
for (const [moment, steps] of Object.entries(momentsOf(version))) {
  if (!recorded[moment]) added[moment] = await recordMoment(steps);
}
if (Object.keys(added).length > 0) {
  const earlierFiles = readdirSync(folder).filter((file) => file.startsWith("rotations")).length;
  await recordOnce(earlierFiles === 0 ? "rotations" : `rotations-${earlierFiles + 1}`, () => added);
}
