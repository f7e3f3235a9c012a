import type { Aws, WritePermit } from "../../../aws/connection.ts";
import { type RawRule, replaceWafRules, type WafDocument } from "../../../aws/wafv2.ts";

type Edit = (rules: RawRule[]) => RawRule[];

/** A web ACL or rule group has one lock token, so the edits of one plan go to it in one update. */
export class WafEditor {
  readonly #edits: Edit[] = [];
  #update: Promise<string | undefined> | undefined;

  constructor(
    private readonly aws: Aws,
    readonly document: WafDocument,
  ) {}

  get rules(): RawRule[] {
    return this.document.fields.Rules ?? [];
  }

  /** Joins the edits that are asked for in the same turn. Resolves to the next lock token. */
  edit(permit: WritePermit, edit: Edit): Promise<string | undefined> {
    this.#edits.push(edit);
    this.#update ??= Promise.resolve().then(() => {
      this.#update = undefined;
      const rules = this.#edits.splice(0).reduce((edited, next) => next(edited), this.rules);
      return replaceWafRules(this.aws, permit, this.document, rules);
    });
    return this.#update;
  }
}
