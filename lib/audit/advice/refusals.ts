import type { Judge } from "../checks/judge.ts";
import { nameOfRoute, nameOfRule, nameOfSender } from "../checks/names.ts";
import { walkListener } from "../checks/walk.ts";
import { acceptsValue, exactly, isExact, mapLeaves, not } from "../conditions.ts";
import {
  aclOf,
  type Header,
  type Listener,
  type ListenerRule,
  listenersOf,
  type Sender,
  type TextTest,
  type WafRule,
  type WebAcl,
} from "../inventory.ts";
import type { Formula } from "../logic/formula.ts";
import { holdsFor } from "../logic/solve.ts";
import { editOrigins, type Fix, followedBy, inOrder, isSafe, listed, type NamedToken, sending } from "./fix.ts";
import { ifControlled } from "./listeners.ts";
import { editOnly, editRules } from "./web-acl.ts";

// Each of these only lets more of CloudFront's requests in.

const IF_DEPLOYED = ' Where originlock is deployed, run "originlock reconcile" instead.';

/** The site's judge after a fix, and the same sender in it. */
function after(judge: Judge, sender: Sender, { edit }: Fix): [Judge, Sender] {
  const site = edit(judge.site);
  return [judge.of(site), site.senders[judge.site.senders.indexOf(sender)] ?? sender];
}

/** For an origin of which no request gets through the listener, or without one, the web ACL. */
export function admitAtAll(judge: Judge, sender: Sender, listener: Listener | undefined): string {
  const acl = aclOf(judge.site);
  const works = (fix: Fix) => {
    const [changed, it] = after(judge, sender, fix);
    const heard = listener ? changed.ends(listener, changed.sending(it.origin.headers), "forward", "answer") : true;
    return changed.find(changed.isServed(it), heard) && isSafe(judge, fix);
  };
  const fix = [...otherTokens(judge, sender), ...(acl && !listener ? negations(judge, acl) : [])].find(works);
  if (fix) return inOrder(fix.steps) + IF_DEPLOYED;

  const send = sending(judge, [sender], judge.tokens.names);
  if (!listener) {
    const isRefused = (changed: Judge, it: Sender) => {
      const { passes } = changed.passage(changed.sending(it.origin.headers));
      return !changed.find(changed.isFrom(it), passes) && changed.isFrom(it);
    };
    return inOrder(exemptions(judge, sender, send, isRefused).steps) + IF_DEPLOYED;
  }
  const [changed, it] = after(judge, sender, send);
  const visitor = changed.sending(it.origin.headers);
  const example = changed.find(changed.isFrom(it), changed.passage(visitor).passes);
  const refuser = walkListener(judge.logic, listener, visitor).find(
    ({ when }) => example && holdsFor(when, example),
  )?.rule;
  const place =
    refuser && refuser.priority !== "default"
      ? `Just before ${nameOfRoute(listener, refuser)}, add a rule`
      : `On port ${listener.port}, add a last rule`;
  const add = `${place} that forwards to your targets, for ${listed(send.tokens, "and")}, with that as its one condition.`;
  return inOrder([...send.steps, add]) + ifControlled(judge);
}

/** Sending what another origin sends, or what a gate holds. */
function otherTokens({ site, tokens }: Judge, sender: Sender): Fix[] {
  const held = (rule: ListenerRule | WafRule, name: string) =>
    tokens
      .in(rule)
      .filter(isExact)
      .slice(0, 1)
      .map((test) => ({
        ...test,
        text: `the ${tokens.in(rule).length > 1 ? "first " : ""}value that ${name} compares it with`,
      }));
  const known: NamedToken[] = [
    ...site.senders.flatMap((one) =>
      tokens.sentBy(one).map((header) => ({ ...header, text: `the value that ${nameOfSender(one)} sends` })),
    ),
    ...listenersOf(site).flatMap((listener) =>
      listener.rules.flatMap((rule) => (tokens.in(rule).length === 1 ? held(rule, nameOfRoute(listener, rule)) : [])),
    ),
    ...(aclOf(site)?.rules ?? []).flatMap((rule) =>
      tokens.in(rule).every(isExact) ? held(rule, `the WAF rule ${nameOfRule(rule)}`) : [],
    ),
  ];
  const distinct = new Map(known.toReversed().map((token) => [`${token.name} ${token.value}`, token]));
  return [...distinct.values()]
    .reverse()
    .slice(0, MOST_TRIED)
    .map(({ name, value, text }) => ({
      steps: [`Set the ${name} of ${nameOfSender(sender)} to ${text}.`],
      edit: editOrigins([sender], { name, value }),
    }));
}

const MOST_TRIED = 5;

const negations = ({ tokens }: Judge, acl: WebAcl): Fix[] =>
  acl.rules
    .filter((rule) => rule.action === "block" && !rule.imposed && tokens.areIn(rule))
    .map((rule) => ({
      steps: [
        `In web ACL ${acl.name}, negate the whole statement of ${nameOfRule(rule)}, which blocks what has the token.`,
      ],
      edit: editRules([rule], (one) => ({ ...one, condition: not(one.condition) })),
    }));

type Loss = (judge: Judge, sender: Sender) => Formula;

/** Takes the token out of the reach of each rule that refuses a lost request, until none is lost. */
function exemptions(judge: Judge, sender: Sender, send: Fix & { tokens: NamedToken[] }, lostIn: Loss): Fix {
  const [acl, token] = [aclOf(judge.site), send.tokens[0]];
  let fix: Fix = send;
  for (let turns = acl?.rules.length ?? -1; acl && token && turns >= 0; turns--) {
    const [changed, it] = after(judge, sender, fix);
    const example = changed.find(lostIn(changed, it));
    if (!example) break;
    const blocker = changed
      .passage(changed.sending(it.origin.headers))
      .blockedBy.find(({ when }) => holdsFor(when, example))?.rule;
    fix = followedBy(fix, blocker ? exempt(acl, blocker, token) : allowLast(acl, token));
  }
  return fix;
}

const exempt = (acl: WebAcl, rule: WafRule, token: NamedToken): Fix => ({
  steps: [`In web ACL ${acl.name}, have ${nameOfRule(rule)} match only a request that also lacks ${token.text}.`],
  edit: editRules([rule], (one) => ({
    ...one,
    condition: { kind: "and", parts: [one.condition, not(exactly(token.name, token.value))] },
  })),
});

const allowLast = (acl: WebAcl, { name, value, text }: NamedToken): Fix => ({
  steps: [`In web ACL ${acl.name}, add a last rule that allows a request with ${text}.`],
  edit: editOnly(acl, (one) => ({
    ...one,
    rules: [
      ...one.rules,
      { name: "", home: one.arn, condition: exactly(name, value), action: "allow", labels: [], isSampled: false },
    ],
  })),
});

const IF_MEANT = " If that is meant, use --ignore.";

/** For an origin that loses some requests at the web ACL: those that `stale` would admit, or else those that its token costs it. */
export function admitByAcl(judge: Judge, sender: Sender, stale: TextTest | undefined, lostIn: Loss): string {
  const acl = aclOf(judge.site);
  const send = sending(judge, [sender], stale ? [stale.name] : judge.tokens.names);
  const [token] = send.tokens;
  const lacking = acl && stale && token ? rulesLacking(judge, acl, stale, token) : [];
  const widen = (rules: WafRule[]) => (acl && token ? followedBy(send, acceptBeside(acl, rules, token)) : send);
  const [changed, it] = after(judge, sender, widen(lacking));
  const works =
    lacking.length > 0 &&
    !changed.find(lostIn(changed, it)) &&
    partsOf(lacking).every((part) => isSafe(judge, widen(part)));
  return inOrder((works ? widen(lacking) : exemptions(judge, sender, send, lostIn)).steps) + IF_MEANT;
}

/** What may be in force meanwhile: a person saves one rule at a time, and a web ACL and its groups reach a node in any order. */
const partsOf = (rules: WafRule[]): WafRule[][] =>
  rules.flatMap((last, index) => {
    const saved = rules.slice(0, index + 1);
    return [saved, saved.filter(({ home }) => home === last.home)];
  });

function rulesLacking({ tokens }: Judge, acl: WebAcl, stale: Header, token: Header): WafRule[] {
  const has = (rule: WafRule, { name, value }: Header) =>
    tokens.in(rule).some((test) => test.name === name && acceptsValue(test, value));
  return acl.rules.filter((rule) => has(rule, stale) && !has(rule, token));
}

const acceptBeside = (acl: WebAcl, rules: WafRule[], token: NamedToken): Fix => ({
  steps: [
    `In web ACL ${acl.name}, wherever ${rules.map(nameOfRule).join(" or ")} compares ${token.name}, have it also match ${token.text}.`,
  ],
  edit: editRules(rules, (rule) => ({
    ...rule,
    condition: mapLeaves(rule.condition, (leaf) =>
      leaf.kind === "text" && leaf.name === token.name
        ? { kind: "or", parts: [leaf, exactly(token.name, token.value)] }
        : leaf,
    ),
  })),
});

export function reviveRule(
  judge: Judge,
  listener: Listener,
  rule: ListenerRule,
  name: string,
  senders: Sender[],
): string {
  const { steps, tokens } = sending(judge, senders, [name]);
  const each = tokens.length > 1 ? "for each of " : "for ";
  const copy = `Just before ${nameOfRoute(listener, rule)}, add a copy of it ${each}${listed(tokens, "and")}, with that whole value in place of any match of ${name}.`;
  return `${inOrder([...steps, copy])} If the rule is for another sender alone, use --ignore.${ifControlled(judge)}`;
}

export const admitByListener = (listener: Listener, rule: ListenerRule): string =>
  `If that token has leaked, rotate it. Otherwise delete ${nameOfRoute(listener, rule)}.${IF_MEANT}`;
