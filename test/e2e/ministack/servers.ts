import { once } from "node:events";
import { createServer, request } from "node:http";

/** The loopback servers around MiniStack, which close together. */
export function serversBeside({ endpoint }) {
  const servers = [];

  async function serve(handler) {
    const server = createServer(handler).listen(0, "127.0.0.1");
    // A client that reuses a connection just as it is closed for idleness would count as a failed request.
    server.keepAliveTimeout = 0;
    servers.push(server);
    await once(server, "listening");
    return `http://127.0.0.1:${server.address().port}`;
  }

  /** MiniStack serves every site on one port, by `Host`. This gives one of them a URL of its own. */
  const relayTo = (host) =>
    serve((incoming, outgoing) => {
      const options = { method: incoming.method, path: incoming.url, headers: { ...incoming.headers, host } };
      const onward = request(endpoint, { ...options, agent: false }, (answer) =>
        answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
      );
      incoming.pipe(onward.on("error", () => outgoing.destroy()));
    });

  function close() {
    for (const server of servers) server.close().closeAllConnections();
  }

  return { serve, relayTo, close };
}
