import { createHash } from "node:crypto";

// A verifier as docs/verifiers.md describes it, at its worst: it keeps each copy for as long as it may.

interface Item {
  headerName: string;
  mode: string;
  maxAgeSeconds: number;
  sha256: string[];
}

export const digestOf = (value: string): string => createHash("sha256").update(value).digest("hex");

export function itemIn(json: string | undefined): Item | undefined {
  return json?.includes('"format":1,') ? JSON.parse(json) : undefined;
}

export function isVerified(json: string | undefined, headers: Record<string, string>): boolean {
  const item = itemIn(json);
  const value = item && headers[item.headerName.toLowerCase()];
  return (
    item !== undefined && (item.mode === "count" || (value !== undefined && item.sha256.includes(digestOf(value))))
  );
}
