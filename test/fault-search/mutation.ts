/** One safety rule, and the edit that removes it. */
export interface Mutation {
  rule: string;
  /** Under lib/. */
  file: string;
  edit: [find: string, replace: string];
  /** Part of the violation that the search must report, so that an unrelated one does not count. */
  breaks: string;
  /** One on which it does. */
  seed: number;
}
