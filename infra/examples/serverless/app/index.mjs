// To build it: install originlock in this folder, then run `zip -r ../app.zip .`
import { createVerifier } from "originlock/verify";

const verifier = createVerifier({ table: process.env.ORIGINLOCK_TABLE, name: "pages" });

/** Behind the function URL, where nothing else can check. */
export const pages = verifier.wrap(async () => ({ statusCode: 200, body: "A page" }));

/** Behind the HTTP API, whose authorizer has checked. */
export const api = async () => ({ statusCode: 200, body: JSON.stringify({ hello: "world" }) });
