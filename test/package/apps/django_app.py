from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.http import JsonResponse
from django.urls import re_path

from originlock import Verifier

settings.configure(ROOT_URLCONF=__name__, ALLOWED_HOSTS=["127.0.0.1"], SECRET_KEY="testing")
urlpatterns = [re_path("", lambda request: JsonResponse(dict(request.headers)))]

verifier = Verifier(table="origins", name="app", exempt_paths=["/health"])
locked = verifier.wsgi(get_wsgi_application())
