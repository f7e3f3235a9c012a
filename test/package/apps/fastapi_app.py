from contextlib import asynccontextmanager

from fastapi import FastAPI, Request, WebSocket

from originlock import Verifier


@asynccontextmanager
async def lifespan(_):
    yield {"has_started": True}


app = FastAPI(lifespan=lifespan, openapi_url=None)


@app.get("/{_:path}")
async def headers(request: Request):
    return [request.state.has_started, request.headers.items()]


@app.websocket("/{_:path}")
async def greet(socket: WebSocket):
    await socket.accept()
    await socket.send_json(socket.headers.items())
    await socket.close()


verifier = Verifier(table="origins", name="app", exempt_paths=["/health"])
locked = verifier.asgi(app)
