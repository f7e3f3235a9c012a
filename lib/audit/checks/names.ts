import type { Listener, ListenerRule, Sender, WafRule } from "../inventory.ts";

export const nameOfRoute = ({ port }: Listener, { priority }: ListenerRule): string =>
  `${priority === "default" ? "the default action" : `rule ${priority}`} on port ${port}`;

export const nameOfRule = ({ name, group }: WafRule): string =>
  group && group.entry !== name ? `"${name}" in "${group.entry}"` : `"${name}"`;

export const nameOfSender = ({ distribution, origin }: Sender): string =>
  `origin "${origin.id}" of distribution ${distribution.id}`;

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
