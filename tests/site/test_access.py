import pytest
from django.core.exceptions import PermissionDenied
from django.test import Client, RequestFactory

from labuncert.core.accounts.middleware import AccessMiddleware
from labuncert.core.models import Role, User
from labuncert.core.records import audit

from .walk import signed_in, urls

pytestmark = pytest.mark.standalone
PUBLIC = {"login", "logout", "language", "setup", "documents:check", "api:schema", "api:docs"}
ASSESSING = " quality:proof quality:trail quality:auditentry quality:document-pack "
# All that a dispatcher may open. The dashboard leads to the board.
DISPATCHER = {
    "dashboard",
    "quality:board",
    "quality:trend",
    "password",
    "core:jobs",
    "core:job",
    "api:tokens",
    "api:token-revoke",
}
ORGANISING = """ quality:proficiencyround-new quality:proficiencyround-edit
    quality:proficiencyround-report quality:proficiencyround-cancel
    quality:proficiencyscore-edit quality:correctiveaction-new quality:correctiveaction-hold
    quality:correctiveaction-edit quality:correctiveaction-check
    quality:correctiveaction-complete studies:uncertainty-issue """
CHECKING = """ bench:checkschedule-enter bench:intermediatecheck-correct
    bench:intermediatecheck-withdraw """
# Every other page is open to every other role.
RESTRICTED = {
    "analyst": CHECKING
    + """bench:titre-new bench:titre-correct bench:titre-withdraw bench:sample-new
        bench:sample-edit bench:result-new bench:result-continue bench:result-correct
        bench:result-submit bench:result-withdraw quality:control
        bench:sample-duplicate bench:worksheet bench:worksheet-method bench:result-retest
        quality:shift-issue quality:correctiveaction-complete
        bench:sample-order bench:sample-cancel bench:order-cancel bench:worksheetrow-discard
        exchange:import exchange:upload-match""",
    "metrologist": ASSESSING
    + CHECKING
    + " bench:checkschedule-new bench:checkschedule-edit "
    + ORGANISING
    + """quality:limits quality:impact-confirm quality:self-check quality:month
        quality:nonconformity-recalculate
        registry:crm-new registry:crm-edit registry:titrant-new registry:titrant-edit
        registry:instrument-new registry:instrument-edit registry:calibration-new
        registry:calibration-edit registry:calibration-withdraw
        verification:verification-new verification:verification-step
        verification:verification-withdraw verification:procedure-new verification:procedure-edit
        studies:study-new studies:study-edit studies:study-paste studies:study-summaries
        studies:study-draw studies:study-pool-precision studies:study-pool-trueness
        studies:uncertainty-adopt studies:study-exclude studies:study-adopt studies:study-withdraw
        studies:characterisation-new studies:characterisation-edit studies:characterisation-submit
        studies:characterisation-withdraw
        studies:samplingstudy-new studies:samplingstudy-edit studies:samplingstudy-submit
        studies:samplingstudy-withdraw
        exchange:import exchange:upload-match exchange:dcc exchange:upload-certify
        methods:method-new methods:method-import methods:method-edit methods:method-use
        methods:methodversion-copy methods:methodversion-publish methods:methodversion-discard
        bench:material-new bench:material-edit bench:specification-new bench:specification-edit
        bench:material-merge bench:point-new bench:point-edit
        bench:customer-new bench:customer-edit bench:customer-merge bench:customer-specification
        bench:differencelimit-new bench:differencelimit-edit
        """,
    "manager": ASSESSING
    + ORGANISING
    + """bench:authorisation-new bench:authorisation-revoke
        bench:intermediatecheck-withdraw
        quality:hold-lift quality:impact-confirm quality:self-check
        quality:nonconformity-close quality:month quality:month-issue quality:shift-issue
        bench:titre-withdraw bench:sample-new bench:sample-edit bench:result-withdraw
        quality:review quality:issue quality:amend quality:titre-protocol documents:withdraw
        bench:material-new bench:material-edit bench:specification-new bench:specification-edit
        bench:material-merge bench:point-new bench:point-edit
        bench:customer-new bench:customer-edit bench:customer-merge bench:customer-specification
        bench:differencelimit-new bench:differencelimit-edit
        bench:sample-order bench:sample-cancel bench:order-cancel bench:worksheetrow-discard
        verification:verification-approve verification:verification-withdraw documents:reissue
        verification:qualification-new verification:qualification-edit
        studies:study-approve studies:study-return studies:study-withdraw
        studies:characterisation-approve studies:characterisation-return
        studies:characterisation-withdraw
        bench:result-retest bench:retest-decide bench:retest-cancel
        quality:buyerresult-sample quality:buyerresult-lot quality:buyerresult-edit
        studies:samplingstudy-approve studies:samplingstudy-return studies:samplingstudy-withdraw
        bench:sample-duplicate quality:correctiveaction-cancel
        quality:lot-new quality:lot-edit quality:lot-certify quality:lot-amend quality:email
        """,
    "auditor": ASSESSING + "core:users core:user quality:month",
    "administrator": ASSESSING
    + """quality:self-check quality:correctiveaction-complete
        core:users core:user core:user-new core:user-edit core:user-password
        core:laboratory-edit""",
}
# There is no logo, and the rest are another user's own.
MAY_BE_MISSING = {
    "core:logo",
    "core:job",
    "exchange:upload-match",
    "exchange:upload-certify",
    "api:token-revoke",
}


def test_every_url_needs_a_sign_in(demo_lab):
    for name, url in urls().items():
        for send in (Client().get, Client().post) if name not in PUBLIC else ():
            assert send(url).url.startswith("/accounts/login/"), name


@pytest.mark.parametrize("role", Role.values)
def test_every_url_for_every_role(demo_lab, role):
    if role == "dispatcher":
        closed = urls().keys() - DISPATCHER - PUBLIC
    else:
        closed = set(" ".join(RESTRICTED.values()).split()) - set(RESTRICTED[role].split())
    client, before = signed_in(role), audit.head().sequence
    for name, url in urls().items():
        if name in closed:
            assert (client.get(url).status_code, client.post(url).status_code) == (403, 403), name
        elif name not in PUBLIC:
            allowed = (200, 404) if name in MAY_BE_MISSING else (200,)
            assert client.get(url, follow=True).status_code in allowed, name
            assert client.post(url).status_code < 500, name
    if role == "auditor":
        changes = audit.AuditEntry.objects.filter(sequence__gt=before, user__isnull=False)
        assert not changes.exists()


def test_a_view_that_declares_no_role_is_closed(demo_lab):
    request = RequestFactory().get("/")
    request.user = User(roles=Role.values)
    with pytest.raises(PermissionDenied):
        AccessMiddleware(lambda request: None).process_view(request, lambda request: None)
