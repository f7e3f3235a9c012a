import { acceptsValue, headerTestsOf, MAYBE, matchesGlob, NO, type Visitor } from "../conditions.ts";
import type { CloudFrontRanges, Condition, HeaderTest, Sender, Site } from "../inventory.ts";
import { admitsCloudFront, admitsStrangers } from "./addresses.ts";

export const SHORTEST_TOKEN = 20;

// Browsers, proxies and CloudFront itself send these, so a match on one proves nothing.
const EVERYDAY_HEADER =
  /^(host|user-agent|via|origin|referer|cookie|accept.*|content-.*|sec-.*|cloudfront-.*|x-amz.*|x-forwarded-.*|x-requested-with)$/;

/** How many characters a sender has to know. */
export const secretLength = ({ value, match }: HeaderTest): number =>
  (match === "glob" ? value.replace(/[*?]/g, "") : value).length;

const isExact = (test: HeaderTest) =>
  test.match === "exact" || (test.match === "glob" && secretLength(test) === test.value.length);

/** Tells which of a load balancer's header tests check a token, and what each kind of sender can pass. */
export class Visitors {
  readonly #isTokenHeader: (test: HeaderTest) => boolean;

  constructor(
    { loadBalancer: { listeners = [], webAcl }, senders }: Site,
    private readonly ranges: CloudFrontRanges | undefined,
  ) {
    const sent = senders.flatMap(({ origin }) => origin.headers);
    const isSent = (test: HeaderTest) =>
      sent.some(({ name, value }) => {
        if (name !== test.name) return false;
        // Some sites do put their token in Referer or User-Agent.
        const isRandom = /^[\w+/=-]+$/.test(value) && value.length >= SHORTEST_TOKEN;
        return !EVERYDAY_HEADER.test(name) || (isRandom && acceptsValue(test, value) !== NO);
      });
    const rules = [...listeners.flatMap((one) => one.rules), ...(typeof webAcl === "object" ? webAcl.rules : [])];
    // When no distribution sends what the gates ask for, a long value in an unusual header is still a token.
    this.#isTokenHeader = rules.some(({ condition }) => headerTestsOf(condition).some(isSent))
      ? isSent
      : (test) => isSent(test) || (!EVERYDAY_HEADER.test(test.name) && secretLength(test) >= SHORTEST_TOKEN);
  }

  /** A short exact value is a weak token. A short fragment, such as `a*`, is no token at all. */
  isTokenTest = (test: HeaderTest): boolean =>
    this.#isTokenHeader(test) && (isExact(test) || secretLength(test) >= SHORTEST_TOKEN);

  tokenTests(...rules: { condition: Condition }[]): HeaderTest[] {
    return rules.flatMap(({ condition }) => headerTestsOf(condition)).filter(this.isTokenTest);
  }

  checksToken = (rule: { condition: Condition }): boolean => this.tokenTests(rule).length > 0;

  /** Anyone on the internet, directly or through a distribution of their own. */
  readonly stranger: Visitor = {
    header: (test) => (this.isTokenTest(test) ? NO : MAYBE),
    host: () => MAYBE,
    source: (cidrs) => (admitsStrangers(cidrs, this.ranges) ? MAYBE : NO),
  };

  /** Someone without the token, at an address that a rule lists. */
  readonly insider: Visitor = { ...this.stranger, source: (cidrs) => (cidrs.length > 0 ? MAYBE : NO) };

  /** A viewer's request, as one of the account's distributions passes it on. */
  through({ distribution, origin }: Sender): Visitor {
    const hosts = [...distribution.hosts, origin.domainName];
    const overlaps = (pattern: string) =>
      hosts.some((host) => matchesGlob(pattern, host) || matchesGlob(host, pattern));
    return {
      header: (test) => {
        const sent = origin.headers.find(({ name }) => name === test.name);
        return sent ? acceptsValue(test, sent.value) : this.isTokenTest(test) ? NO : MAYBE;
      },
      host: (patterns) => (patterns.some(overlaps) ? MAYBE : NO),
      source: (cidrs) => (admitsCloudFront(cidrs, this.ranges) ? MAYBE : NO),
    };
  }
}
