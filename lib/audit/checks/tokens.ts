import { Redactor } from "../../base/redactor.ts";
import { evaluate, leavesOf, MAYBE, NO } from "../conditions.ts";
import { finding, type Remark, some } from "../findings.ts";
import type { Inventory, Listener, ListenerRule, Outsider, Sender, Site, WebAcl } from "../inventory.ts";
import { nameOfRoute, nameOfRule } from "./gates.ts";
import { SHORTEST_TOKEN, secretLength, Visitors } from "./visitors.ts";
import { isPassable, passageThrough } from "./walk.ts";

// Masking a shorter value, such as "prod", would garble names and give the value away.
const SHORTEST_MASKED = 8;

const nameOf = ({ distribution, origin }: Sender) => `Origin "${origin.id}" of distribution ${distribution.id}`;

const aclOf = ({ loadBalancer: { webAcl } }: Site) => (typeof webAcl === "object" ? webAcl : undefined);

function testsOf(site: Site, visitors: Visitors) {
  const rules = (site.loadBalancer.listeners ?? []).flatMap((listener) => listener.rules);
  return visitors.tokenTests(...rules, ...(aclOf(site)?.rules ?? []));
}

/** The headers in which a site's origins send their tokens. */
export function tokensSent(site: Site, visitors: Visitors, senders = site.senders) {
  const names = new Set(testsOf(site, visitors).map(({ name }) => name));
  return senders.flatMap(({ origin }) => origin.headers.filter(({ name }) => names.has(name)));
}

/** No message quotes a token, but someone may have put one in the name of a rule or an origin. */
export function redactorFor({ sites, ranges }: Inventory): Redactor {
  const redactor = new Redactor();
  for (const site of sites) {
    const visitors = new Visitors(site, ranges);
    const tokens = [...tokensSent(site, visitors), ...testsOf(site, visitors)];
    for (const { value } of tokens) if (value.length >= SHORTEST_MASKED) redactor.add(value);
  }
  return redactor;
}

/** Does each distribution's token get in, and does it stay secret? */
export function checkTokens(site: Site, visitors: Visitors, outsiders: Outsider[]): Remark[] {
  const live = site.senders.filter(({ distribution }) => distribution.enabled);
  const refusals = live.flatMap((sender) => checkAcceptance(site, visitors, sender));
  return [
    ...(refusals.length > 0 ? refusals : checkDeadRules(site, visitors, live)),
    ...live.filter((sender) => sender.origin.usesHttp && tokensSent(site, visitors, [sender]).length > 0).map(overHttp),
    ...checkOutsiders(site, visitors, outsiders),
    ...checkLength(site, visitors),
    ...checkSampling(site, visitors),
  ];
}

function checkAcceptance(site: Site, visitors: Visitors, sender: Sender): Remark[] {
  const { id } = sender.distribution;
  const visitor = visitors.through(sender);
  const refused = (gate: string) =>
    finding(
      "token-refused",
      id,
      `${nameOf(sender)} sends no token that ${gate} accepts.`,
      'Set the origin\'s header to the current token; where originlock is deployed, "originlock status" shows who has which.',
    );
  const isRefusedBy = (acl: WebAcl) => {
    const tests = visitors.tokenTests(...acl.rules);
    const passage = passageThrough(acl, visitor);
    const isUnknown = tests.length > 0 && tests.every((test) => visitor.header(test) === NO);
    return isUnknown || (!isPassable(passage) && passage.unread.length === 0);
  };
  const acl = aclOf(site);
  const { listeners } = site.loadBalancer;
  const byListeners = (listeners ? sender.origin.ports : []).flatMap((port) => {
    const listener = listeners?.find((one) => one.port === port);
    if (!listener) {
      const message = `${nameOf(sender)} connects to port ${port}, which has no listener.`;
      return [finding("no-listener", id, message, "Correct the origin's port or protocol, or add the listener.")];
    }
    if (listener.verifiesClients && !sender.origin.hasClientCertificate) {
      const message = `${nameOf(sender)} has no client certificate, which the listener on port ${port} demands.`;
      return [finding("token-refused", id, message, "Turn on mutual TLS for the origin.")];
    }
    const checks = listener.rules.filter((rule) => rule.forwards && visitors.checksToken(rule));
    const isRefused = checks.length > 0 && checks.every(({ condition }) => evaluate(condition, visitor) === NO);
    return isRefused ? [refused(`the listener on port ${port}`)] : [];
  });
  return [...(acl && isRefusedBy(acl) ? [refused(`web ACL ${acl.name}`)] : []), ...byListeners];
}

/** One rule of several may have been left with an old token, so that only its paths fail. */
function checkDeadRules(site: Site, visitors: Visitors, live: Sender[]): Remark[] {
  const scopeOf = ({ condition }: ListenerRule) =>
    leavesOf(condition)
      .filter((leaf) => leaf.kind !== "header" || !visitors.isTokenTest(leaf))
      .map((leaf) => JSON.stringify(leaf))
      .sort()
      .join();
  const deadRulesOf = (listener: Listener) => {
    const viewers = live
      .filter(({ origin }) => origin.ports.includes(listener.port))
      .map((one) => visitors.through(one));
    const checks = listener.rules.filter((rule) => rule.forwards && visitors.checksToken(rule));
    const served = checks.filter(({ condition }) => viewers.some((viewer) => evaluate(condition, viewer) !== NO));
    const isMeantForThem = ({ condition }: ListenerRule) =>
      viewers.some((viewer) => evaluate(condition, { ...viewer, header: () => MAYBE }) !== NO);
    return checks.filter((rule) => isMeantForThem(rule) && !served.some((other) => scopeOf(other) === scopeOf(rule)));
  };
  return (site.loadBalancer.listeners ?? []).flatMap((listener) =>
    deadRulesOf(listener).map((rule) =>
      finding(
        "token-refused",
        rule.arn,
        `No distribution sends a token that ${nameOfRoute({ listener, rule })} accepts.`,
        "Give the rule the current token and name it as a gate, or delete it.",
      ),
    ),
  );
}

function overHttp(sender: Sender): Remark {
  const remedy = "Set the origin's protocol policy to https-only, then rotate the token.";
  return finding("token-over-http", sender.distribution.id, `${nameOf(sender)} sends the token over HTTP.`, remedy);
}

function checkOutsiders(site: Site, visitors: Visitors, outsiders: Outsider[]): Remark[] {
  const tokens = [...tokensSent(site, visitors), ...testsOf(site, visitors)].map(({ value }) => value.toLowerCase());
  // A long token leaks inside a longer value too, such as "Bearer …".
  const holdsToken = (value: string) =>
    tokens.some((token) => token === value || (token.length >= SHORTEST_TOKEN && value.includes(token)));
  return outsiders
    .filter(({ origin }) => origin.headers.some(({ value }) => holdsToken(value.toLowerCase())))
    .map((outsider) =>
      finding(
        "token-to-third-party",
        outsider.distribution.id,
        `${nameOf(outsider)} sends the token to ${outsider.target}, which is not a load balancer of this account.`,
        "Remove the header from that origin, then rotate the token.",
      ),
    );
}

function checkLength(site: Site, visitors: Visitors): Remark[] {
  const short = testsOf(site, visitors).filter((test) => secretLength(test) < SHORTEST_TOKEN);
  return [...new Set(short.map(({ name }) => name))].map((name) =>
    finding(
      "token-short",
      site.loadBalancer.arn,
      `A value accepted in ${name} has fewer than ${SHORTEST_TOKEN} characters, and may be guessed.`,
      "Rotate to a token with at least 128 random bits.",
    ),
  );
}

function checkSampling(site: Site, visitors: Visitors): Remark[] {
  const acl = aclOf(site);
  if (!acl || acl.hiddenHeaders === "all") return [];
  const shown = [...new Set(tokensSent(site, visitors).map(({ name }) => name))].filter(
    (name) => !acl.hiddenHeaders.includes(name),
  );
  const samplers = [
    ...(acl.isSampled ? ["its default action"] : []),
    ...acl.rules.filter(({ isSampled }) => isSampled).map(nameOfRule),
  ];
  if (shown.length === 0 || samplers.length === 0) return [];
  return [
    finding(
      "token-sampled",
      acl.arn,
      `Web ACL ${acl.name} shows ${some(shown)} in the sampled requests of ${some(samplers)}.`,
      "Add data protection for the header to the web ACL, or turn sampling off. Redacting the log is not enough.",
    ),
  ];
}
