"""The section `notify` of the settings: who is told, and by which way. The console reads it too."""

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.last_good_settings import file_in_force
from warehouse.mail_server import ADDRESS, MailServer
from warehouse.settings_file import read_settings_file

_SLACK_HOSTS = ("hooks.slack.com", "hooks.slack-gov.com")
_ENCRYPTED_PORT = 465


class NotifySettings(BaseModel):
    """The address of a webhook or a heartbeat usually holds its secret, so it is never shown."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    webhook_url: SecretStr | None = None
    format: Literal["json", "slack", "teams"] = "json"
    heartbeat_url: SecretStr | None = None
    # As text, each is one address, or several with commas between them.
    email_to: tuple[str, ...] | str = ()
    report_to: tuple[str, ...] | str = ()
    email_from: str | None = None
    smtp_host: Annotated[str, Field(pattern=r"^[A-Za-z0-9.:-]+$")] | None = None
    smtp_port: Annotated[int, Field(ge=1, le=65535)] = 587
    smtp_security: Literal["auto", "starttls", "tls"] = "auto"
    smtp_user: str | None = None
    smtp_password: SecretStr | None = None

    @field_validator("webhook_url", "heartbeat_url")
    @classmethod
    def _is_http(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("http://", "https://")):
            raise ValueError("must start with http:// or https://")
        return url

    @field_validator("email_to", "report_to")
    @classmethod
    def _are_addresses(cls, given: tuple[str, ...] | str) -> tuple[str, ...]:
        parts = given.replace(";", ",").split(",") if isinstance(given, str) else given
        addresses = tuple(filter(None, map(str.strip, parts)))
        if not all(map(ADDRESS.fullmatch, addresses)):
            raise ValueError('must be addresses, as in ["flu@example.org"]')
        return addresses

    @field_validator("email_from")
    @classmethod
    def _is_an_address(cls, address: str | None) -> str | None:
        if address is not None and not ADDRESS.fullmatch(address):
            raise ValueError('must be an address, as in "bsli@example.org"')
        return address

    @model_validator(mode="after")
    def _email_is_complete(self) -> Self:
        if self.report_recipients and not self.smtp_host:
            raise ValueError("email needs smtp_host, the name of your mail server")
        if bool(self.smtp_user) != bool(self.smtp_password):
            raise ValueError("smtp_user and smtp_password go together")
        return self

    @property
    def is_for_programs(self) -> bool:
        """Whether the webhook is sent each event by itself. Slack's own addresses are known to be read by people."""
        try:
            host = urlsplit(self.webhook_url.get_secret_value()).hostname if self.webhook_url else None
        except ValueError:
            host = None
        return self.format == "json" and host not in _SLACK_HOSTS

    @property
    def recipients(self) -> tuple[str, ...]:
        return tuple(self.email_to)

    @property
    def report_recipients(self) -> tuple[str, ...]:
        return tuple(self.report_to or self.email_to)

    @property
    def mail_server(self) -> MailServer:
        """Only where there is an address to write to."""
        by_port = self.smtp_security == "auto" and self.smtp_port == _ENCRYPTED_PORT
        return MailServer(
            host=str(self.smtp_host),
            port=self.smtp_port,
            sender=self.email_from or (*self.email_to, *self.report_to)[0],
            starts_encrypted=by_port or self.smtp_security == "tls",
            user=self.smtp_user,
            password=self.smtp_password.get_secret_value() if self.smtp_password else None,
        )


class _Variables(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="BSLI_", env_nested_delimiter="__")

    notify: NotifySettings = NotifySettings()


def notify_settings(home: Home) -> NotifySettings:
    """This section alone, with `BSLI_NOTIFY__` variables over it."""
    written = read_settings_file(file_in_force(home)).values.get("notify", {})
    try:
        return NotifySettings(**{**written, **EnvSettingsSource(_Variables)().get("notify", {})})
    except (ValidationError, SettingsError, TypeError):
        raise UserError("The settings under [notify] have a mistake, which `bsli status` names.") from None
