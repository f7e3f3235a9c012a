import { acceptsValue } from "../conditions.ts";
import {
  aclOf,
  type Header,
  HOST,
  type Inventory,
  type Listener,
  listenersOf,
  PATH,
  rulesOf,
  type Sender,
  type Site,
  type TextTest,
} from "../inventory.ts";
import { type Atom, type Formula, Logic } from "../logic/formula.ts";
import { type Example, solve } from "../logic/solve.ts";
import { admitsCloudFront, admitsStrangers, coversCloudFront, isEveryone } from "./addresses.ts";
import { TokenTests } from "./token-tests.ts";
import { type Passage, type Visitor, walkAcl, walkListener } from "./walk.ts";

export const tokenTestsOf = (site: Site): TokenTests => new TokenTests(site.senders, rulesOf(site));

const NO_ACL: Passage = { allowedBy: [], blockedBy: [], unread: [], allowedByDefault: true, passes: true };

/** Answers what a site does with each kind of sender's requests. */
export class Judge {
  readonly tokens: TokenTests;
  readonly #hosts: string[];

  /** Formulas can be combined only if they share their `logic`. */
  constructor(
    readonly site: Site,
    readonly inventory: Pick<Inventory, "sites" | "ranges">,
    readonly logic = new Logic(),
  ) {
    this.tokens = tokenTestsOf(site);
    this.#hosts = [site.target.dnsName, ...site.senders.flatMap(({ distribution }) => distribution.hosts)].filter(
      (host) => !host.includes("*"),
    );
  }

  /** The same questions, of another site or of this one after a change. */
  of(site: Site): Judge {
    return new Judge(site, this.inventory, this.logic);
  }

  /** Anyone on the internet, directly or through a distribution of their own. */
  readonly stranger: Visitor = {
    text: (test) => (this.tokens.isToken(test) ? false : undefined),
    source: (cidrs) => isEveryone(cidrs) || (admitsStrangers(cidrs, this.inventory.ranges) && undefined),
  };

  /** Someone without the token, at an address that a rule lists. */
  readonly insider: Visitor = {
    ...this.stranger,
    source: (cidrs) => isEveryone(cidrs) || (cidrs.length > 0 && undefined),
  };

  /** A viewer's request, as CloudFront passes it on with these headers. */
  sending(headers: Header[]): Visitor {
    const { ranges } = this.inventory;
    return {
      text: (test) => {
        const sent = headers.find(({ name }) => name === test.name);
        // A viewer does not change a header's case to slip between WAF and a listener.
        const inAnyCase = () => this.logic.test({ ...test, transform: "ignore-case" }, false);
        if (!sent) return !this.tokens.asksForSecret(test) && (test.name.startsWith(":") ? undefined : inAnyCase());
        const mayBecomeIt =
          test.transform === "unknown" && this.logic.free(`${test.value} ${sent.value}`, "a transformation");
        return acceptsValue(test, sent.value) || mayBecomeIt;
      },
      source: (cidrs) => coversCloudFront(cidrs, ranges) || (admitsCloudFront(cidrs, ranges) && undefined),
    };
  }

  /** It has a host that this origin's requests can have. Which of them depends on a policy that is not read. */
  isFrom({ distribution, origin }: Sender): Formula {
    const isHost = (value: string): TextTest => ({ kind: "text", name: HOST, value, match: "glob", transform: "none" });
    return this.logic.or(
      [...distribution.hosts, origin.domainName].map((host) => this.logic.test(isHost(host), false)),
    );
  }

  passage(visitor: Visitor): Passage {
    const acl = aclOf(this.site);
    return acl ? walkAcl(this.logic, acl, visitor) : NO_ACL;
  }

  /** When the listener does one of these things. */
  ends(listener: Listener, visitor: Visitor, ...outcomes: string[]): Formula {
    const all = walkListener(this.logic, listener, visitor);
    return this.logic.or(all.flatMap(({ rule, when }) => (outcomes.includes(rule.outcome) ? [when] : [])));
  }

  /** When an origin's request is not refused by the listener on one of its ports. */
  isHeard({ origin }: Sender, visitor: Visitor): Formula {
    const listeners = listenersOf(this.site).filter(({ port }) => origin.ports.includes(port));
    return (
      listeners.length === 0 || this.logic.or(listeners.map((one) => this.ends(one, visitor, "forward", "answer")))
    );
  }

  /** When an origin's request gets an answer that is no refusal. */
  isServed(sender: Sender, headers = sender.origin.headers): Formula {
    const visitor = this.sending(headers);
    return this.logic.and([this.isFrom(sender), this.passage(visitor).passes, this.isHeard(sender, visitor)]);
  }

  /** A request of which all these are true, and nothing that we can only describe. */
  findOrdinary(...goals: Formula[]): Example | undefined {
    return this.#solve(goals, (atom) => "test" in atom && atom);
  }

  /** Any request of which all these are true; an ordinary one if there is one. */
  find(...goals: Formula[]): Example | undefined {
    return this.findOrdinary(...goals) ?? this.#solve(goals, (atom) => atom);
  }

  /** WAF sees a path and a host as they were sent, and what is behind it sees them tidied. A stranger can use that. */
  findDisguised(...goals: Formula[]): Example | undefined {
    return this.#solve(goals, (atom) => {
      if (!("test" in atom && atom.isWafs)) return atom;
      const { name, transform } = atom.test;
      return name === PATH || name === HOST || transform === "unknown"
        ? this.logic.free(`${atom.id}`, "a spelling that WAF reads otherwise")
        : atom;
    });
  }

  #solve(goals: Formula[], change: (atom: Atom) => Formula): Example | undefined {
    return solve(this.logic, this.logic.replace(this.logic.and(goals), change), this.#hosts);
  }
}
