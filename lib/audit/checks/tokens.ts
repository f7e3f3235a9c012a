import { Redactor } from "../../base/redactor.ts";
import { inOrder } from "../advice/fix.ts";
import { acceptsValue, literalOf } from "../conditions.ts";
import { finding, type Remark, some } from "../findings.ts";
import {
  aclOf,
  type Inventory,
  isLoadBalancer,
  listenersOf,
  type Outsider,
  rulesOf,
  type Sender,
  type Site,
  type TextTest,
} from "../inventory.ts";
import { lacksRanges } from "./groups.ts";
import { type Judge, tokenTestsOf } from "./judge.ts";
import { capitalised, nameOfRule, nameOfSender } from "./names.ts";
import { bitsOf, isStrong, isWords, STRONG_BITS } from "./strength.ts";
import { secretsSentBy, type TokenTests } from "./token-tests.ts";

// Masking a shorter value, such as "prod", would garble names and give the value away.
const SHORTEST_MASKED = 8;

const testsOf = (site: Site, tokens: TokenTests) => rulesOf(site).flatMap((rule) => tokens.in(rule));

/** No message quotes a token, but someone may have put one in the name of a rule or an origin. */
export function redactorFor({ sites }: Inventory): Redactor {
  const redactor = new Redactor();
  for (const site of sites) {
    const tokens = tokenTestsOf(site);
    const unchecked = site.senders.flatMap(secretsSentBy).filter(({ value }) => !isWords(value));
    for (const { value } of [
      ...site.senders.flatMap((one) => tokens.sentBy(one)),
      ...unchecked,
      ...testsOf(site, tokens),
    ])
      if (value.length >= SHORTEST_MASKED) redactor.add(value);
  }
  return redactor;
}

/** Does the token stay secret? */
export function checkTokens(judge: Judge, outsiders: Outsider[]): Remark[] {
  const { site, tokens } = judge;
  const tests = testsOf(site, tokens);
  const overheard = site.senders.filter(
    (one) => one.distribution.enabled && one.origin.usesHttp && tokens.sentBy(one).length > 0,
  );
  return [
    ...overheard.map((sender) => overHttp(judge, sender)),
    ...checkOutsiders(judge, tests, outsiders),
    ...checkStrength(judge, tests),
    ...checkSampling(judge),
  ];
}

function overHttp(judge: Judge, sender: Sender): Remark {
  const { site, logic, inventory } = judge;
  const { origin, distribution } = sender;
  const port = origin.httpsPort;
  const secure = { ...sender, origin: { ...origin, ports: [port] } };
  const listener = listenersOf(site).find((one) => one.port === port && one.isHttps);
  const lacksRules =
    isLoadBalancer(site) && (!listener || judge.find(judge.isServed(sender), logic.not(judge.isServed(secure))));
  const remedy = inOrder([
    ...(lacksRules
      ? [`Have an HTTPS listener on port ${port} with the rules that the origin's requests meet now.`]
      : []),
    ...(isLoadBalancer(site) && lacksRanges(site.target, port, inventory.ranges)
      ? [`Admit CloudFront's origin-facing ranges on port ${port}.`]
      : []),
    "See that its certificate is publicly trusted and names the origin's domain, or the Host that CloudFront forwards.",
    "Set the origin's protocol policy to https-only, and rotate the token.",
  ]);
  return finding(
    "token-over-http",
    distribution.id,
    `${capitalised(nameOfSender(sender))} sends the token over HTTP.`,
    remedy,
  );
}

function checkOutsiders({ site, tokens }: Judge, tests: TextTest[], outsiders: Outsider[]): Remark[] {
  const values = [...site.senders.flatMap((one) => tokens.sentBy(one)), ...tests].map(({ value }) =>
    value.toLowerCase(),
  );
  // A long token leaks inside a longer value too, such as "Bearer …".
  const holdsToken = (value: string) =>
    [...new Set(values)].some((token) => token === value || (value.includes(token) && isStrong(token)));
  return outsiders
    .filter(({ origin, mayBeOwn }) => !mayBeOwn && origin.headers.some(({ value }) => holdsToken(value.toLowerCase())))
    .map((outsider) =>
      finding(
        "token-to-third-party",
        outsider.distribution.id,
        `${capitalised(nameOfSender(outsider))} sends the token to ${outsider.target}, which is not known to be yours.`,
        inOrder([
          "If that origin checks the header, have it accept a secret of its own too, and send that instead. If it does not, remove the header.",
          "Once that is deployed, rotate the token.",
        ]),
      ),
    );
}

function checkStrength({ site }: Judge, tests: TextTest[]): Remark[] {
  const weak = tests.filter((test) => bitsOf(literalOf(test), test.transform.endsWith("case")) < STRONG_BITS);
  const sent = site.senders.flatMap(({ origin }) => origin.headers);
  return [...new Set(weak.map(({ name }) => name))].map((name) => {
    const isSent = weak.some(
      (test) => test.name === name && sent.some((one) => one.name === name && acceptsValue(test, one.value)),
    );
    const remedy = isSent
      ? 'Apply the block that "originlock audit --terraform" prints, and run "originlock rotate".'
      : "No distribution that was read sends it. Unless something else does, take that value out of the gate, and leave the others.";
    return finding(
      "token-short",
      site.target.arn,
      `A value accepted in ${name} has under ${STRONG_BITS} bits of strength, and may be guessed.`,
      remedy,
    );
  });
}

function checkSampling({ site, tokens }: Judge): Remark[] {
  const acl = aclOf(site);
  if (!acl || acl.hiddenHeaders === "all") return [];
  const sent = new Set(site.senders.flatMap((one) => tokens.sentBy(one)).map(({ name }) => name));
  const shown = [...sent].filter((name) => !acl.hiddenHeaders.includes(name));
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
