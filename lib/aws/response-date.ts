import type { HttpResponse } from "@smithy/types";
import type { Command } from "./raw-body.ts";

/** Called as a request leaves. What it returns is given the time at which AWS answered, if the answer has one. */
export type DateListener = () => (date: number | undefined) => void;

export function reportDate<Input extends object, Output extends object>(
  command: Command<Input, Output>,
  listen: DateListener,
) {
  command.middlewareStack.add(
    (next) => async (args) => {
      const hear = listen();
      const result = await next(args);
      // A proxy may have added a second date.
      const date = Date.parse(/^.*? GMT/.exec((result.response as HttpResponse).headers.date ?? "")?.[0] ?? "");
      hear(Number.isNaN(date) ? undefined : date);
      return result;
    },
    { step: "deserialize", priority: "low", name: "reportDate" },
  );
}
