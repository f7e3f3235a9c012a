const { createVerifier } = require("originlock/verify");

require("express")()
  .use(createVerifier({ table: "origins", name: "app", exemptPaths: ["/health"] }).middleware)
  .use((request, response) => response.json(request.rawHeaders))
  .listen(process.env.PORT, "127.0.0.1");
