import { ApiError } from "../../lib/simulator/api.ts";
import { OTHER_ROLE } from "../../lib/simulator/site.ts";
import { changeSecret, reconfigure } from "./configuration.ts";
import { type Breakage, isAimedAt, isEntryOf, NEVER, unitOf } from "./ledger.ts";
import { LEASE, type Scenario } from "./scenario.ts";
import type { Witness } from "./witness.ts";

// Trouble that does not end by itself. Each returns undefined if it does not apply to this site.

type Break = (scenario: Scenario, witness: Witness) => Omit<Breakage, "from" | "to"> | undefined;

const liveGates = ({ site }: Scenario) =>
  site.gates.filter((gate) => gate.deletedAt() === NEVER && site.config.gates.some((one) => isEntryOf(gate, one)));
const liveDistributions = ({ site }: Scenario) => site.distributions.filter(({ deletedAt }) => deletedAt === NEVER);
const literally = (text: string) => text.replace(/[^\w]/g, "\\$&");

/** Every call of these actions fails, on one resource or on all. */
export function failCall({ simulator, random }: Scenario, action: RegExp, arn: string, name: string) {
  const fail = random.pick([
    "denied",
    "denied",
    "internal",
    new ApiError("ValidationError", "Something else is wrong"),
  ] as const);
  const mend = simulator.gateway.intercept((call) =>
    action.test(call.action) && (arn === "" || isAimedAt(call, arn)) ? { fail } : undefined,
  );
  return { text: `${action.source} always fails on ${name} (${typeof fail === "string" ? fail : fail.code})`, mend };
}

export const failingGate =
  (isWrite: boolean): Break =>
  (scenario) => {
    const { arn, name } = scenario.random.pick(liveGates(scenario));
    const action = isWrite ? /ModifyRule|wafv2:Update|PutItem/ : /DescribeRules|wafv2:Get|GetItem/;
    return {
      ...failCall(scenario, action, arn, name),
      resources: liveGates(scenario).flatMap((gate) => (unitOf(gate.arn) === unitOf(arn) ? gate.arn : [])),
      blocks: true,
      isPlain: !isWrite,
      clue: new RegExp(literally(unitOf(arn))),
    };
  };

export const failingDistribution =
  (isWrite: boolean): Break =>
  (scenario) => {
    const { arn, id } = scenario.random.pick(liveDistributions(scenario));
    const action = isWrite ? /UpdateDistribution/ : /GetDistribution/;
    return {
      ...failCall(scenario, action, arn, id),
      resources: [id],
      blocks: true,
      isPlain: !isWrite,
      clue: new RegExp(`distribution ${id} `),
    };
  };

export const failingEverywhere =
  (action: string, { blocks = true, isPlain = false } = {}): Break =>
  (scenario) => {
    const resources = blocks ? [scenario.site.secret.arn] : [];
    return {
      ...failCall(scenario, new RegExp(action), "", "everything"),
      resources,
      blocks,
      isPlain,
      clue: new RegExp(action),
    };
  };

/** Nothing can be done without the table, so no bound runs while it is out. */
const failingTable: Break = (scenario, witness) => {
  const action = scenario.random.pick(["dynamodb:GetItem", "dynamodb:PutItem"]);
  const { text, mend } = failCall(scenario, new RegExp(action), "", "the table");
  const span = { from: witness.now, to: NEVER };
  witness.disturbances.push(span);
  const end = () => {
    mend();
    span.to = witness.now + LEASE;
  };
  return { text, mend: end, resources: [], blocks: true, isPlain: true, clue: /dynamodb:/ };
};

const goneRole: Break = (scenario) => {
  const { roles } = scenario.simulator.sts;
  const resources = liveGates(scenario).flatMap(({ spec, arn }) => (spec.elsewhere ? arn : []));
  if (resources.length === 0 || !roles.delete(OTHER_ROLE)) return undefined;
  // Credentials that were issued before lose their permissions too.
  const stop = scenario.simulator.gateway.intercept((call) =>
    resources.some((arn) => isAimedAt(call, arn)) ? { fail: "denied" } : undefined,
  );
  return {
    text: "the role is deleted",
    resources,
    blocks: true,
    isPlain: true,
    clue: /sts:AssumeRole/,
    mend() {
      roles.add(OTHER_ROLE);
      stop();
    },
  };
};

/** In the wrong account, a distribution that is serving traffic does not exist. */
export const wrongAccount: Break = (scenario, witness) => {
  const { config } = scenario.site;
  const { id } = scenario.random.pick(liveDistributions(scenario));
  if (witness.broken.some(({ resources }) => resources.includes(id))) return undefined;
  const setRole = (roleArn?: string) =>
    reconfigure(scenario, witness, `reaches ${id} through ${roleArn ?? "no role"}`, {
      distributions: config.distributions.map((one) => (one.id === id ? { ...one, roleArn } : one)),
    });
  setRole(OTHER_ROLE);
  return {
    text: `${id} is looked for in the wrong account`,
    resources: [id],
    blocks: true,
    isPlain: true,
    clue: new RegExp(`distribution ${id} |sts:AssumeRole`),
    mend: () => setRole(),
  };
};

/** The first gate and distribution stay, since the probes are aimed at them. One that was never seen cannot be known to be gone. */
export const deletedGate: Break = (scenario, witness) => {
  const gate = liveGates(scenario)
    .slice(1)
    .findLast(({ spec }) => spec.type !== "alb-listener" && spec.type !== "verifier");
  if (!gate) return undefined;
  gate.delete();
  const { config } = scenario.site;
  const mend = () =>
    drop(scenario, witness, gate.arn, {
      gates: config.gates.filter((one) => !("arn" in one && one.arn === gate.arn)),
    });
  return {
    text: `${gate.name} is deleted`,
    resources: [gate.arn],
    blocks: false,
    isDeletion: true,
    isPlain: true,
    clue: new RegExp(literally(gate.arn)),
    mend,
  };
};

export const deletedDistribution: Break = (scenario, witness) => {
  const { site } = scenario;
  const distribution = liveDistributions(scenario).slice(1).at(-1);
  if (!distribution) return undefined;
  const { id } = distribution;
  distribution.delete();
  const mend = () =>
    drop(scenario, witness, id, {
      distributions: site.config.distributions.filter((one) => one.id !== id),
    });
  return {
    text: `${id} is deleted`,
    resources: [id],
    blocks: false,
    isDeletion: true,
    isPlain: true,
    clue: new RegExp(`${id} `),
    mend,
  };
};

/** A disabled distribution is rotated like any other, so there is nothing to mend. */
const disabledDistribution: Break = (scenario) => {
  const { site } = scenario;
  const distribution = liveDistributions(scenario).slice(1).at(-1);
  if (!distribution) return undefined;
  distribution.apply({ ...site.settingsFor(distribution.id, site.sentBy(distribution)[0]), enabled: false });
  return {
    text: `${distribution.id} is disabled`,
    resources: [],
    blocks: false,
    isPlain: false,
    clue: /never named/,
    mend() {},
  };
};

export const deadProbe: Break = ({ site, simulator, random }, witness) => {
  const { probes } = site.spec.config as { probes: { url: string; type: string }[] };
  const probe = probes.length > 0 ? random.pick(probes) : undefined;
  if (!probe || simulator.web.has(probe.url)) return undefined;
  simulator.web.set(probe.url, () => new Response(null, { status: 503 }));
  // An emergency that began with the site answering cannot tell whose fault this is.
  const blocks = probe.type === "site" && witness.requests.mayBeInEmergency;
  return {
    text: `${probe.url} stays down`,
    resources: [site.secret.arn],
    blocks,
    isPlain: false,
    clue: /The probe of/,
    mend: () => simulator.web.delete(probe.url),
  };
};

export const countingRule: Break = (scenario) => {
  const gate = liveGates(scenario).find(({ spec }) => spec.type === "waf-web-acl" && spec.style === "block");
  if (!gate || gate.counts()) return undefined;
  gate.set(gate.tokens(), true);
  const mend = () => gate.set(gate.tokens(), false);
  return {
    text: `${gate.name} is left on Count`,
    resources: [gate.arn],
    blocks: true,
    isPlain: false,
    clue: /admits anyone/,
    mend,
  };
};

const fullSecret: Break = (scenario, witness) => {
  const { site } = scenario;
  const { secret } = site;
  while (Object.keys(secret.state.values).length < 100) secret.put("filler", []);
  const mend = () => void (site.secret === secret && changeSecret(scenario, witness, true));
  return {
    text: "the secret fills with versions",
    resources: [secret.arn],
    blocks: true,
    isPlain: false,
    clue: /takes no more versions/,
    mend,
  };
};

const BREAKS: Break[] = [
  ...[true, true, false].flatMap((isWrite) => [failingGate(isWrite), failingDistribution(isWrite)]),
  failingEverywhere("ListDistributions", { blocks: false, isPlain: true }),
  failingEverywhere("DescribeSecret", { blocks: false }),
  failingEverywhere("GetSecretValue", { isPlain: true }),
  failingEverywhere("PutSecretValue"),
  failingEverywhere("UpdateSecretVersionStage"),
  failingTable,
  goneRole,
  wrongAccount,
  deletedGate,
  deletedGate,
  deletedDistribution,
  deletedDistribution,
  disabledDistribution,
  deadProbe,
  deadProbe,
  countingRule,
  countingRule,
  fullSecret,
];

/** A resource that has left the configuration takes its other trouble with it. */
function drop(scenario: Scenario, witness: Witness, name: string, change: object): void {
  for (const breakage of witness.broken.filter(({ resources }) => resources.includes(name))) {
    breakage.resources = breakage.resources.filter((one) => one !== name);
    if (breakage.resources.length === 0) breakage.to = witness.now;
  }
  reconfigure(scenario, witness, `drops ${name}`, change);
}

export function breakSomething(scenario: Scenario, witness: Witness, how = scenario.random.pick(BREAKS)): void {
  const breakage = how(scenario, witness);
  if (!breakage) return;
  scenario.say(`from now on: ${breakage.text}`);
  witness.breakages.push({ ...breakage, from: witness.now, to: NEVER });
  witness.disturbed();
}
