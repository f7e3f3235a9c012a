import { isIP } from "node:net";
import { excludeCidr, mergeCidr, normalizeCidr, parseCidr } from "cidr-tools";

export const FAMILIES = ["ipv4", "ipv6"] as const;
export type Family = (typeof FAMILIES)[number];
export const FAMILY_NAMES = { ipv4: "IPv4", ipv6: "IPv6" } as const;

export const familyOf = (cidr: string): Family => (cidr.includes(":") ? "ipv6" : "ipv4");
export const ofFamily = (cidrs: string[], family: Family): string[] => cidrs.filter((one) => familyOf(one) === family);
export const perFamily = <T>(make: (family: Family) => T): Record<Family, T> => ({
  ipv4: make("ipv4"),
  ipv6: make("ipv6"),
});

/** Stricter than the library's parser, which reads almost anything as some address. */
export function isAddressOrCidr(text: string): boolean {
  const [, address = "", length = "0"] = /^([\da-f:.]+)(?:\/(0|[1-9]\d{0,2}))?$/i.exec(text) ?? [];
  const version = isIP(address);
  return version !== 0 && Number(length) <= (version === 4 ? 32 : 128);
}

/** The one spelling of a range: host bits cleared, IPv6 compressed, and always with a length. */
export const canonical = (cidr: string): string =>
  familyOf(cidr) === "ipv4" && cidr.includes("/") ? normalizeCidr(cidr) : (excludeCidr(cidr, [])[0] ?? cidr);

const addressOf = (cidr: string) => cidr.replace(/\/.*/, "");

/** The address before the slash, as a range of one host. */
export const hostOf = (cidr: string): string => canonical(addressOf(cidr));

export const hasHostBits = (cidr: string): boolean => parseCidr(addressOf(cidr)).start !== parseCidr(cidr).start;

export const prefixLength = (cidr: string): number => Number(cidr.slice(cidr.indexOf("/") + 1));

export const holdsEveryAddress = (cidrs: string[]): boolean =>
  mergeCidr(cidrs).some((cidr) => prefixLength(cidr) === 0);

/** How many addresses ranges that do not overlap hold. */
export const sizeOf = (cidrs: string[]): bigint =>
  cidrs.map(parseCidr).reduce((sum, { start, end }) => sum + end - start + 1n, 0n);

export const covers = (outer: string[], inner: string[]): boolean => excludeCidr(inner, outer).length === 0;
