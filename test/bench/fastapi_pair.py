"""The same application with the check and without, in one process so that both have its luck."""

import asyncio
import json

import uvicorn
from fastapi import FastAPI

from originlock import Verifier

app = FastAPI()


@app.get("/")
async def hello():
    return {"hello": "world"}


async def main():
    apps = [Verifier(table="originlock", name="app").asgi(app), app]
    servers = [uvicorn.Server(uvicorn.Config(one, host="127.0.0.1", port=0, log_level="warning")) for one in apps]
    serving = asyncio.gather(*(server.serve() for server in servers))
    while not all(server.started for server in servers):  # noqa: ASYNC110 - uvicorn has no event for it
        await asyncio.sleep(0.05)
    print(json.dumps([server.servers[0].sockets[0].getsockname()[1] for server in servers]), flush=True)
    await serving


asyncio.run(main())
