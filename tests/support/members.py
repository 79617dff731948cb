"""People with named accounts, signed in without the cost of a password."""

from server.accounts import credentials, directory, researcher, roles
from server.accounts.researcher import at_the_shell
from server.studies import lookup
from tests.support.researcher import Researcher


class Member(Researcher):
    """`Member(lab, "ada", {"study": "owner"})` has a signed-in browser and a personal token."""

    def __init__(self, lab, name, held=None, administrator=False):
        super().__init__(lab)
        directory.invite(lab.store, at_the_shell(), name, administrator=administrator)
        with lab.store.db.write() as connection:
            self.person = researcher.Researcher(directory.named(connection, name).id, name, administrator)
            directory.replace_password(connection, self.person.id, "pbkdf2:sha256:1$salt$matches-nothing")
            for study, role in (held or {}).items():
                roles.grant(connection, lookup.require(connection, study).id, self.person.id, role)
            key = credentials.issue(lab.store, connection, "browser", self.person.id)
            self.token = credentials.make_token(lab.store, connection, self.person, "laptop")
        cookie = lab.app.session_interface.get_signing_serializer(lab.app).dumps({"key": key})
        self.client.cookies.set(lab.app.config["SESSION_COOKIE_NAME"], cookie, "localhost.local", "/admin")
        self.bearer = {"Authorization": f"Bearer {self.token}"}
