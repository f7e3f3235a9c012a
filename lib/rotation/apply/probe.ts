import { SECOND } from "../../base/clock.ts";
import { messageOf } from "../../base/errors.ts";
import type { ProbeConfig } from "../config.ts";
import { admitsAnyone, type Check, type Token } from "../model.ts";
import type { Session } from "../observe/session.ts";
import type { ProbeReport } from "../plan/memory/record.ts";
import type { Situation } from "../plan/situation.ts";

interface Trial {
  probe: ProbeConfig;
  /** What is sent to the origin. CloudFront adds its own. */
  token?: Token;
  what: string;
  mustBeRefused: boolean;
}

interface Answer extends Trial {
  isRefused: boolean;
  problem: string | undefined;
}

export async function runProbes(session: Session, situation: Situation, check: Check): Promise<ProbeReport> {
  const answers = await Promise.all(trialsFor(session, situation, check).map((trial) => attemptTwice(session, trial)));
  const sites = answers.filter(({ probe }) => probe.type === "site");
  // Before the switch a site's answer is only noted, for comparison afterwards.
  const binding = answers.filter(({ probe }) => check !== "widened" || probe.type === "origin");
  const answeredBefore = check === "widened" ? [] : (situation.rotation?.sitesThatAnswered ?? []);
  const broken = sites.find(({ probe, isRefused }) => isRefused && answeredBefore.includes(probe.url));

  // An emergency keeps the leaked token only for a failure that the new one may have caused.
  const implicatesNewToken = async (answer: Answer) => {
    if (answer.probe.type === "site") return answeredBefore.includes(answer.probe.url);
    if (answer.mustBeRefused || !answer.isRefused) return false;
    const { current } = situation;
    return !session.vault.has(current) || !(await attemptTwice(session, { ...answer, token: current })).isRefused;
  };
  const failed = binding.filter(({ problem }) => problem);
  const isLenient = situation.isEmergency && check !== "retired";
  const holds = await Promise.all(failed.map((answer) => !isLenient || implicatesNewToken(answer)));
  return {
    problem: (broken ?? failed[holds.indexOf(true)])?.problem,
    doubt: failed[holds.indexOf(false)]?.problem,
    weBrokeIt: broken !== undefined,
    sitesThatAnswered: sites.filter(({ problem }) => !problem).map(({ probe }) => probe.url),
  };
}

function trialsFor({ config, vault, invocation }: Session, situation: Situation, check: Check): Trial[] {
  const { candidate, current, rotation, gates } = situation;
  const old = rotation?.replaces?.token;
  // An open gate may be waiting for this very rotation before it can close.
  const isEnforced = gates.every((gate) => gate.enforcement === "block" && !admitsAnyone(gate));
  return config.probes.flatMap((probe): Trial[] => {
    if (probe.type === "site")
      return check === "retired" ? [] : [{ probe, what: "through CloudFront", mustBeRefused: false }];
    const refused = (token: Token, what: string) => (isEnforced ? [{ probe, token, what, mustBeRefused: true }] : []);
    if (check === "retired") return old && situation.isInSecret(old) ? refused(old, "with the retired token") : [];
    if (check !== "widened") return [];
    const passing = { probe, token: candidate ?? current, what: "with the new token", mustBeRefused: false };
    return [passing, ...refused(vault.mint(invocation.runtime), "with a wrong token")];
  });
}

/** One lost packet should neither hold a rotation nor roll it back. */
async function attemptTwice(session: Session, trial: Trial): Promise<Answer> {
  const first = await attempt(session, trial);
  return first.problem ? attempt(session, trial) : first;
}

async function attempt({ invocation, config, vault }: Session, trial: Trial): Promise<Answer> {
  const { probe, token, what, mustBeRefused } = trial;
  const headers = {
    "user-agent": "originlock-probe",
    ...(token && { [config.headerName]: vault.reveal(token) }),
    ...(probe.type === "origin" && probe.host && { host: probe.host }),
  };
  const fail = (how: string) => invocation.redactor.mask(`The probe of ${probe.url} ${what} ${how}`);
  const timeout = invocation.clock.timeout(probe.timeoutSeconds * SECOND);
  try {
    const { status, body } = await invocation.runtime.fetch(probe.url, { headers, signal: timeout.signal });
    await body?.cancel();
    const isRefused = status === probe.refusedStatus;
    const isRight = mustBeRefused ? isRefused : !isRefused && status < 500;
    const problem = fail(`got ${status}${mustBeRefused ? `, not ${probe.refusedStatus}` : ""}`);
    return { ...trial, isRefused, problem: isRight ? undefined : problem };
  } catch (error) {
    const problem = fail(
      timeout.signal.aborted ? `had no answer in ${probe.timeoutSeconds} s` : `failed: ${messageOf(error)}`,
    );
    return { ...trial, isRefused: false, problem };
  } finally {
    timeout.cancel();
  }
}
