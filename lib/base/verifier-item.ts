// The item that the rotator publishes and a verifier reads. It is a public contract: see docs/verifiers.md.

export const VERIFIER_NAME = /^[\w-]{1,64}$/;

export const verifierKey = (name: string): string => `verifier#${name}`;

export interface VerifierItem {
  format: 1;
  headerName: string;
  mode: "block" | "count";
  maxAgeSeconds: number;
  sha256: string[];
}

const isText = (value: unknown, pattern: RegExp) => typeof value === "string" && pattern.test(value);

/** Checked by hand, since a schema library would slow every application's start. */
export function parseVerifierItem(json: string): VerifierItem | "damaged" | "of a later format" {
  let item: Partial<Record<keyof VerifierItem, unknown>> | null;
  try {
    item = JSON.parse(json);
  } catch {
    return "damaged";
  }
  const { format, headerName, mode, maxAgeSeconds, sha256 } = item ?? {};
  if (typeof format === "number" && format > 1) return "of a later format";
  const isWhole =
    format === 1 &&
    isText(headerName, /^[\w-]{1,64}$/) &&
    (mode === "block" || mode === "count") &&
    Number.isFinite(maxAgeSeconds) &&
    Number(maxAgeSeconds) >= 0 &&
    Array.isArray(sha256) &&
    sha256.every((digest) => isText(digest, /^[0-9a-f]{64}$/));
  return isWhole ? (item as VerifierItem) : "damaged";
}
