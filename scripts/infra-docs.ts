// Writes the tables of inputs and outputs, and the files of docs/recipes, into the manual: `npx tsx scripts/infra-docs.ts`.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = join(import.meta.dirname, "..");
export const PAGES = ["README.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)]
  .filter((path) => path.endsWith(".md"))
  .map((path) => join(ROOT, path));

export const readRecipe = (name: string): string => readFileSync(join(ROOT, `docs/recipes/${name}.tf`), "utf8");

interface Block {
  name: string;
  body: string;
}

/** Relies on the layout that `terraform fmt` keeps. Blocks in variables.tf or outputs.tf come first. */
export function blocksOf(module: string, kind: "variable" | "output"): Block[] {
  const files = readdirSync(join(ROOT, module)).filter((file) => file.endsWith(".tf"));
  const isMain = (file: string) => Number(file === `${kind}s.tf`);
  return files
    .sort((a, b) => isMain(b) - isMain(a) || a.localeCompare(b))
    .flatMap((file) => [...readFileSync(join(ROOT, module, file), "utf8").matchAll(/^(\w+) "(\w+)" \{\n(.*?)^\}/gms)])
    .flatMap(([, found, name = "", body = ""]) => (found === kind ? { name, body } : []));
}

const attribute = ({ body }: Block, name: string): string | undefined =>
  new RegExp(`^  ${name} += (.*(?:\\n(?: {4}.*| {2}[}\\]].*))*)`, "m").exec(body)?.[1];

const description = (block: Block): string => JSON.parse(attribute(block, "description") ?? '""');

/** An object's fields go one to a line, with `?` for an optional one and then its default. */
function typeOf(block: Block): string {
  const type = attribute(block, "type") ?? "";
  const [first, ...rest] = type.split("\n");
  if (rest.length === 0) return `\`${type}\``;
  const fields = rest.slice(0, -1).map((line) => {
    const [, name, fieldType = ""] = /(\w+) += (.*)/.exec(line) ?? [];
    const [, inner, fallback] = /^optional\((.*?)(?:, ([^(){}]+))?\)$/.exec(fieldType) ?? [];
    return `\`${name}${inner ? "?" : ""}: ${inner ?? fieldType}${fallback ? ` = ${fallback}` : ""}\``;
  });
  return [first?.startsWith("list") ? "list of objects" : "object", ...fields].join("<br>");
}

function tableOf(module: string, kind: string): string {
  const rows =
    kind === "inputs"
      ? blocksOf(module, "variable").map((block) => {
          const fallback = attribute(block, "default");
          return [`\`${block.name}\``, typeOf(block), fallback ? `\`${fallback}\`` : "required", description(block)];
        })
      : blocksOf(module, "output").map((block) => [`\`${block.name}\``, description(block)]);
  const heading = kind === "inputs" ? ["Input", "Type", "Default", "Meaning"] : ["Output", "Meaning"];
  return [heading, heading.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join("");
}

const withTables = (page: string): string =>
  page.replace(
    /^(<!-- (inputs|outputs) of (\S+) -->\n)(?:\|.*\n)*/gm,
    (_, marker: string, kind: string, module: string) => marker + tableOf(module, kind),
  );

export const generated = (page: string): string =>
  withTables(page).replace(
    /^(<!-- recipe (\S+) -->\n```hcl\n).*?^```/gms,
    (_, start: string, name: string) => `${start}${readRecipe(name)}\`\`\``,
  );

if (process.argv[1] === fileURLToPath(import.meta.url))
  for (const page of PAGES) writeFileSync(page, generated(readFileSync(page, "utf8")));
