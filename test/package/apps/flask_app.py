from flask import Flask, request

from originlock import Verifier

app = Flask(__name__)


@app.get("/")
@app.get("/health")
def headers():
    return dict(request.headers)


verifier = Verifier(table="origins", name="app", exempt_paths=["/health"])
# Under --preload, this read is made before the workers are forked.
verifier.ready()
locked = verifier.wsgi(app)
