// Records what a release takes, answers and stores, for promises.test.ts. Run it once, in a checkout of that release:
//   npx tsx test/release/record.ts test/release/VERSION
// A recording stands for what is deployed, so it is never made again.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { defineProgram } from "../../lib/cli/program.ts";
import { commandsOf, deployBoth, playEvents, RANGES } from "./world.ts";

const [folder] = process.argv.slice(2);
mkdirSync(folder, { recursive: true });
const write = (name, value) => writeFileSync(join(folder, `${name}.json`), JSON.stringify(value), { flag: "wx" });

const events = ["rotate", "sync-ranges"].flatMap((name) =>
  readdirSync(`events/${name}`).map((file) => ({
    name,
    file,
    event: JSON.parse(readFileSync(`events/${name}/${file}`, "utf8")),
  })),
);
for (const sample of events) sample.answer = await playEvents(sample, events);
write("events", events);
write("commands", commandsOf(defineProgram(new Command(), async () => {})));

const rotate = (waitSeconds, more = {}) => ({ action: "rotate", requestId: "stored", waitSeconds, ...more });
const MOMENTS = {
  "a rotation that is widening": [rotate(0)],
  "a rotation that is switching": [rotate(120)],
  "a rotation in its overlap": [rotate(600)],
  "an emergency that is widening": [rotate(0, { emergency: true })],
  "an emergency that is switching": [rotate(120, { emergency: true })],
  "a cut that is switching": [rotate(0, { emergency: true, cutTraffic: true })],
  "a pause in mid-rotation": [rotate(120), { action: "pause" }],
};

const itemsOf = ({ dynamoDb }, name) =>
  Object.fromEntries([...dynamoDb.items].filter(([key]) => key.startsWith(`${name}#`)));

const rotations = {};
for (const [moment, requests] of Object.entries(MOMENTS)) {
  const { simulator, site } = deployBoth();
  for (const request of requests) await site.rotate.invoke(request);
  rotations[moment] = {
    now: simulator.clock.now(),
    items: itemsOf(simulator, "rotate"),
    secret: site.secret.state,
    gates: site.gates.map((gate) => ({ arn: gate.arn, tokens: gate.tokens() })),
    distributions: site.distributions.map((one) => ({
      token: site.sentBy(one)[0],
      isDeployed: one.statusAt(simulator.clock.now()) === "Deployed",
    })),
    report: (await site.rotate.invoke({ action: "status" })).report,
  };
}
write("rotations", rotations);

const { simulator, sync, group, publish } = deployBoth();
await sync.invoke({ action: "reconcile" });
await simulator.clock.advance(60_000);
await sync.invoke(publish(RANGES.slice(1)));
await sync.invoke({ action: "pause" });
write("sync", {
  now: simulator.clock.now(),
  items: itemsOf(simulator, "sync-ranges"),
  group: { id: group.id, rules: group.rules },
  report: (await sync.invoke({ action: "status" })).report,
});
