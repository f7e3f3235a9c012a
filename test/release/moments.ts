import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { SandboxError } from "../../lib/simulator/lambda.ts";

// The moments at which a release's journal is recorded, each with the steps that lead to it.

// Not imported, since this file also runs in releases that kept it elsewhere.
const MINUTE = 60_000;

const ROTATION = { action: "rotate", requestId: "stored" };
const EMERGENCY = { ...ROTATION, emergency: true };
const CUT = { ...EMERGENCY, cutTraffic: true };
const RECONCILE = { action: "reconcile" };

const send =
  (event, waitSeconds) =>
  ({ site }) =>
    site.rotate.invoke({ ...event, waitSeconds });

const wait =
  (duration) =>
  ({ simulator }) =>
    simulator.clock.advance(duration);

/** Some stages pass within one turn of the loop, so only a death leaves a journal in them. */
const dieOn =
  (event, die, action) =>
  async ({ simulator, site }) => {
    const stop = simulator.gateway.intercept((call) => (call.action.endsWith(action) ? { die } : undefined));
    const outcome = await site.rotate.invoke(event).catch((error) => error);
    if (!(outcome instanceof SandboxError)) throw new Error(`The function never called ${action}.`);
    stop();
    await simulator.clock.advance(simulator.timing.call);
  };

const denyWritesTo =
  (id) =>
  ({ simulator }) =>
    simulator.gateway.intercept(({ isWrite, resources }) =>
      isWrite && resources[0].endsWith(id) ? { fail: "denied" } : undefined,
    );

const SINCE_0_1_0 = {
  "a rotation that is minting": [dieOn(ROTATION, "before", "PutSecretValue")],
  "a rotation that is widening": [send(ROTATION, 0)],
  "a rotation that is promoting": [dieOn(ROTATION, "before", "UpdateSecretVersionStage")],
  "a rotation that died on promoting": [dieOn(ROTATION, "after", "UpdateSecretVersionStage")],
  "a rotation that is switching": [send(ROTATION, 120)],
  "a rotation in its overlap": [send(ROTATION, 600)],
  "a rotation that is retiring": [send(ROTATION, 600), wait(70 * MINUTE), dieOn(RECONCILE, "before", "ModifyRule")],
  "an emergency that is minting": [dieOn(EMERGENCY, "before", "PutSecretValue")],
  "an emergency that is widening": [send(EMERGENCY, 0)],
  "an emergency that is promoting": [dieOn(EMERGENCY, "before", "UpdateSecretVersionStage")],
  "an emergency that is switching": [send(EMERGENCY, 120)],
  "an emergency that is draining": [send(EMERGENCY, 120), wait(5 * MINUTE), send(RECONCILE, 0)],
  "an emergency that is retiring": [send(EMERGENCY, 120), dieOn(RECONCILE, "before", "ModifyRule")],
  "a cut that died among the gates": [dieOn(CUT, "before", "ModifyRule")],
  "a cut that is switching": [send(CUT, 0)],
  "a pause in mid-rotation": [send(ROTATION, 120), send({ action: "pause" })],
  "a pause in an emergency": [send(EMERGENCY, 120), send({ action: "pause" })],
  "a rollback that is switching": [send(ROTATION, 600), send({ action: "rollback" }, 60)],
};

const SINCE_0_2_0 = {
  "a pause of all in an emergency": [send(EMERGENCY, 120), send({ action: "pause", all: true })],
  "an emergency that is forced past a distribution": [
    denyWritesTo("EDGE2"),
    send(EMERGENCY, 120),
    send({ ...RECONCILE, force: true }, 0),
  ],
};

export const momentsOf = (release) => ({ ...SINCE_0_1_0, ...(release !== "0.1.0" && SINCE_0_2_0) });

export const recordedMoments = (folder) =>
  Object.assign(
    {},
    ...readdirSync(folder)
      .filter((file) => file.startsWith("rotations"))
      .map((file) => JSON.parse(readFileSync(join(folder, file), "utf8"))),
  );
