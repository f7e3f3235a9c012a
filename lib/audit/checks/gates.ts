import { finding, note, type Remark, some } from "../findings.ts";
import type { CloudFrontRanges, Listener, ListenerRule, Site, WafRule, WebAcl } from "../inventory.ts";
import { strangersCanConnect } from "./groups.ts";
import type { Visitors } from "./visitors.ts";
import { forwardingRules, isPassable, type Passage, passageThrough } from "./walk.ts";

interface Route {
  listener: Listener;
  rule: ListenerRule;
}

export const nameOfRoute = ({ listener, rule }: Route): string =>
  `${rule.priority === "default" ? "the default action" : `rule ${rule.priority}`} on port ${listener.port}`;

export const nameOfRule = ({ name, group }: WafRule): string =>
  group && group.entry !== name ? `"${name}" in "${group.entry}"` : `"${name}"`;

/** Can someone without the token reach a target? They must pass the groups, the web ACL and a listener. */
export function checkGates(site: Site, visitors: Visitors, ranges: CloudFrontRanges | undefined): Remark[] {
  const { loadBalancer } = site;
  const { listeners, webAcl } = loadBalancer;
  // Either gate may hold the check, so nothing can be said without both. The failed read is reported.
  if (!listeners || !webAcl) return [];
  const exposed = listeners.filter(
    (one) => !one.verifiesClients && strangersCanConnect(loadBalancer, one.port, ranges),
  );
  const routesOf = (who: "stranger" | "insider") =>
    exposed.flatMap((listener) => forwardingRules(listener, visitors[who]).map((rule) => ({ listener, rule })));
  const routes = routesOf("stranger");
  const exceptions = routesOf("insider")
    .filter(({ rule }) => !routes.some((route) => route.rule === rule))
    .map((route) => note(route.rule.arn, `The addresses that ${nameOfRoute(route)} lists need no token.`));

  const acl = webAcl === "none" ? undefined : webAcl;
  const passage = acl && passageThrough(acl, visitors.stranger);
  const aclChecks = acl?.rules.some(visitors.checksToken);
  const aclFaults = acl && passage && aclChecks ? checkAcl(acl, passage, visitors) : [];
  if (routes.length === 0) {
    const harmless = aclFaults.map(({ resource, message }) => note(resource, `${message} The listeners still hold.`));
    return [...exceptions, ...harmless];
  }
  if (acl && passage && !isPassable(passage)) return checkSoundAcl(site, acl, passage, visitors);
  // The check may be in a group that could not be read.
  if (acl && passage?.unread.length && passage.allowedBy.length === 0) return unreadGroups(acl, passage);

  const listenersCheck = listeners.some(({ rules }) => rules.some(visitors.checksToken));
  const faults = [
    ...aclFaults,
    ...(aclChecks ? checkFailOpen(site) : checkStrayAcls(site, visitors)),
    ...(listenersCheck ? routes.map(openRoute) : []),
  ];
  return [...(faults.length > 0 ? faults : [noToken(site, routes)]), ...exceptions];
}

function checkAcl(acl: WebAcl, { allowedBy, allowedByDefault }: Passage, visitors: Visitors): Remark[] {
  const allows = allowedBy.map((rule) =>
    finding(
      "acl-allows-first",
      acl.arn,
      `In web ACL ${acl.name}, the Allow rule ${nameOfRule(rule)} lets requests in before any rule has refused them for lacking the token.`,
      "Put a rule that blocks what lacks the token before it.",
    ),
  );
  if (!allowedByDefault) return allows;
  const checks = acl.rules.filter(visitors.checksToken);
  const counting = checks.filter((rule) => rule.action === "count" || rule.group?.counts);
  const fault =
    counting.length > 0
      ? finding(
          "acl-counts",
          acl.arn,
          `In web ACL ${acl.name}, the token check ${some(counting.map(nameOfRule))} only counts.`,
          "Once it counts none of CloudFront's requests, make it block, and remove any override.",
        )
      : finding(
          "acl-lets-through",
          acl.arn,
          `In web ACL ${acl.name}, a request without the token can get past ${some(checks.map(nameOfRule))} to the default Allow.`,
          "Make the rule block every request that lacks the token, with no other condition.",
        );
  return [...allows, fault];
}

/** The web ACL is the only thing that stops a stranger, and it does. */
function checkSoundAcl(site: Site, acl: WebAcl, passage: Passage, visitors: Visitors): Remark[] {
  const hasExceptions = isPassable(passageThrough(acl, visitors.insider));
  return [
    ...checkFailOpen(site),
    ...unreadGroups(acl, passage),
    ...(hasExceptions ? [note(acl.arn, `The addresses that web ACL ${acl.name} lists need no token.`)] : []),
  ];
}

function checkFailOpen({ loadBalancer: { failsOpen, arn } }: Site): Remark[] {
  const message = "The load balancer fails open: when WAF cannot be reached, nothing checks the token.";
  return failsOpen ? [finding("acl-fails-open", arn, message, "Set waf.fail_open.enabled to false.")] : [];
}

function unreadGroups(acl: WebAcl, { unread }: Passage): Remark[] {
  return unread.map((rule) => ({
    code: "unread",
    resource: rule.group?.arn ?? acl.arn,
    message: `In web ACL ${acl.name}, requests without the token meet ${nameOfRule(rule)}, whose rules could not be seen.`,
    remedy: "Put the token check before it, or see for yourself that it allows nothing.",
  }));
}

function checkStrayAcls({ nearbyAcls, senders }: Site, visitors: Visitors): Remark[] {
  const sent = new Set(senders.flatMap(({ origin }) => origin.headers.map(({ name }) => name)));
  const accepts = (acl: WebAcl) =>
    visitors
      .tokenTests(...acl.rules)
      .some((test) => sent.has(test.name) && senders.some((sender) => visitors.through(sender).header(test)));
  return nearbyAcls
    .filter(accepts)
    .map(({ arn, name }) =>
      finding(
        "acl-not-associated",
        arn,
        `Web ACL ${name} checks the token, but is not associated with this load balancer.`,
        "Associate it, or move its check to the web ACL that is.",
      ),
    );
}

function openRoute(route: Route): Remark {
  const message = `A request without the token is forwarded by ${nameOfRoute(route)}.`;
  return route.rule.priority === "default"
    ? finding("default-forwards", route.listener.arn, message, "Make the default action a fixed 403 response.")
    : finding("rule-forwards", route.rule.arn, message, "Add a condition on the token's whole value to this rule.");
}

function noToken({ loadBalancer }: Site, routes: Route[]): Remark {
  return finding(
    "no-token",
    loadBalancer.arn,
    `Nothing checks a token, and an address filter alone admits anyone's distribution. Requests are forwarded by ${some(routes.map(nameOfRoute))}.`,
    'Have CloudFront send a token and a gate check it: "originlock audit --terraform" prints the module block.',
  );
}
