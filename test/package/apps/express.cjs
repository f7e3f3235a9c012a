const app = require("express")().use((request, response) => response.json(request.rawHeaders));
const server = app.listen(process.env.PORT, "127.0.0.1");
require("socket.io")(server).on("connection", (socket) => socket.emit("headers", socket.handshake.headers));
