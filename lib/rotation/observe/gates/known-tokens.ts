import { unique } from "../../../base/unique.ts";
import { type Journal, ownTokens, tokensSeenSent } from "../../journal.ts";
import { type Distribution, NO_TOKEN, type SecretState, type Token } from "../../model.ts";
import { hashOf, type Vault } from "../secret/vault.ts";
import { type Check, type GateReading, holds } from "./gate.ts";
import { hasWildcard, withoutWildcards } from "./glob.ts";

/** With this much that is not a wildcard, a generated token with * or ? in it still keeps strangers out. */
const SHORTEST_SAFE_PATTERN = 8;

/** Tells what the values in a rule are: our tokens in whatever case, someone else's, or patterns. */
export class KnownTokens {
  /** From the secret, now or earlier. */
  readonly own: Token[];
  /** Those, and what only the configured distributions send, as they do before they are first switched. */
  readonly adoptable: Token[];
  readonly current: Token | undefined;
  /** Some configured distribution sends no token yet. */
  readonly isHeaderLacking: boolean;
  /** As in the journal, for the values that have been met. */
  readonly spellings: Record<Token, Token> = {};
  readonly #inUse: Token[];
  readonly #sent: Token[];

  constructor(
    private readonly journal: Journal,
    private readonly vault: Vault,
    secret: SecretState | undefined,
    distributions: Distribution[],
  ) {
    const sentBy = (configured: boolean) =>
      distributions.flatMap((one) => (one.configured === configured ? one.sends : []));
    this.current = journal.current?.token ?? secret?.labelled.token;
    this.isHeaderLacking = sentBy(true).includes(NO_TOKEN);
    this.own = unique([...ownTokens(journal), ...(secret?.versions.map(({ token }) => token) ?? [])]);
    this.adoptable = unique([...this.own, ...sentBy(true).filter((token) => !sentBy(false).includes(token))]);
    this.#inUse = unique([...this.own, ...sentBy(true), ...tokensSeenSent(journal)]);
    this.#sent = [...sentBy(true), ...this.#inUse.filter((token) => journal.sentUntil[token] === null)];
  }

  isHeld(check: Pick<Check, "values" | "ignoresCase">, tokens: Token[]): boolean {
    const hashes = check.values
      .map(hashOf)
      .map((hash) => (check.ignoresCase && this.journal.spellings?.[hash]) || hash);
    return tokens.some(
      (token) => hashes.includes(token) || (this.vault.has(token) && holds(check, this.vault.reveal(token))),
    );
  }

  isMatchedLoosely(check: Check, tokens: Token[]): boolean {
    return tokens.some((token) => this.vault.has(token) && check.matchesLoosely(this.vault.reveal(token)));
  }

  /** What a gate's values mean to the planner. */
  interpret(reading: GateReading) {
    const { values, digests = [], hasWildcards, ignoresCase } = reading;
    const tokensFor = (value: string): Token[] => {
      const exact = this.vault.keep(value);
      const matched = this.#inUse.filter((token) => this.isHeld({ values: [value], ignoresCase }, [token]));
      // No write could take another spelling out from beside the current token, so it counts only while it is sent.
      const isCurrent = matched.some((token) => token === this.current);
      const alike = matched.filter((token) => !isCurrent || token === this.current || this.#sent.includes(token));
      for (const token of alike.filter((one) => one !== exact)) this.spellings[exact] = token;
      return alike.length > 0 ? alike : [exact];
    };
    const isPattern = (value: string) =>
      hasWildcards &&
      hasWildcard(value) &&
      (withoutWildcards(value).length < SHORTEST_SAFE_PATTERN ||
        !this.isHeld({ values: [value], ignoresCase }, this.#inUse));
    const accepts = unique([...values.flatMap(tokensFor), ...digests.map((digest) => this.vault.tokenWith(digest))]);
    const unfit = this.own.flatMap((token) => {
      const reason = this.vault.has(token) && !accepts.includes(token) && whyUnfit(this.vault.reveal(token), reading);
      return reason ? [[token, reason] as const] : [];
    });
    return { accepts, patterns: values.filter(isPattern).flatMap(tokensFor), unfit: Object.fromEntries(unfit) };
  }
}

/** We rotate away from any token, but spread only one that means the same everywhere. */
function whyUnfit(value: string, { hasWildcards, longestValue }: GateReading): string | undefined {
  if (hasWildcards && hasWildcard(value)) return "* or ?, and an ALB takes those for wildcards";
  if (value.includes(" ")) return "spaces inside it";
  return value.length > longestValue ? `over ${longestValue} characters` : undefined;
}
