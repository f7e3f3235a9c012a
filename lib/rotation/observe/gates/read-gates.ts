import { getListenerRule, type ListenerRule, listenerOf, listListenerRules } from "../../../aws/listener-rules.ts";
import { getWafDocument } from "../../../aws/wafv2.ts";
import { isRetryable, ResourceError } from "../../../base/errors.ts";
import { type GateConfig, gateId } from "../../config.ts";
import type { Journal } from "../../journal.ts";
import { isNewGate } from "../../plan/rules/adoption.ts";
import type { Attempts } from "../attempts.ts";
import type { Session } from "../session.ts";
import { listenerChecks, ruleCheck } from "./alb-gate.ts";
import type { CheckSet, GateReading } from "./gate.ts";
import { verifierGate } from "./verifier-gate.ts";
import { wafChecks } from "./waf-checks.ts";
import { WafEditor } from "./waf-editor.ts";
import { namedWafGate } from "./waf-gate.ts";

/** What an entry of "gates" was read as. `listener` has all the rules beside it, if they were read. */
export type Entry = ({ gate: GateReading } | { set: CheckSet }) & { listener?: ListenerRule[] | undefined };

/** In the configuration's order; undefined for an entry that could not be read. Entries that share a document share one read. */
export function readGates(session: Session, journal: Journal, attempts: Attempts) {
  const {
    invocation: { aws },
    config,
  } = session;
  const { headerName } = config;
  const editorOf = once(async (arn, roleArn) => new WafEditor(aws, await getWafDocument(aws, arn, roleArn)));
  const rulesOf = once((arn, roleArn) => listListenerRules(aws, arn, roleArn));

  const read = async (gate: GateConfig): Promise<Entry> => {
    if (gate.type === "verifier") return { gate: await verifierGate(session, gate) };
    const { arn, roleArn } = gate;
    if ("rule" in gate) {
      const editor = await editorOf(arn, roleArn);
      return gate.rule === "*"
        ? { set: wafChecks(editor, headerName) }
        : { gate: namedWafGate(editor, gate, headerName) };
    }
    if (gate.type === "alb-listener") {
      const listener = await rulesOf(arn, roleArn);
      return { set: listenerChecks(aws, listener, headerName), listener };
    }
    // Until a rule is adopted, its neighbours matter too.
    const listener = isNewGate(journal, arn) ? await rulesOf(listenerOf(arn), roleArn).catch(unlessPassing) : undefined;
    const rule = listener?.find((one) => one.arn === arn) ?? (await getListenerRule(aws, arn, roleArn));
    const { reading, problem } = ruleCheck(aws, rule, headerName);
    if (!reading) throw new ResourceError(`The listener rule ${arn} ${problem}.`);
    return { gate: reading, listener };
  };
  return Promise.all(config.gates.map((gate) => attempts.read(gateId(gate), () => read(gate))));
}

/** Of a lasting failure, the read of the rule itself gives the better account. */
function unlessPassing(error: unknown): undefined {
  if (isRetryable(error)) throw error;
}

function once<T>(read: (arn: string, roleArn: string | undefined) => Promise<T>): typeof read {
  const reads = new Map<string, Promise<T>>();
  return (arn, roleArn) => {
    const started = reads.get(`${arn} ${roleArn}`) ?? read(arn, roleArn);
    reads.set(`${arn} ${roleArn}`, started);
    return started;
  };
}
