"""Sends a mail that Apprise has addressed. Apprise's own sender does not say which recipients the server took."""

import smtplib
import ssl
from collections.abc import Iterator
from contextlib import closing, suppress

from apprise import NotifyFormat
from apprise.plugins.email import EmailMessage, NotifyEmail, SecureMailMode

from edge_pf.hub.notify.destinations.outcome import SENT, Outcome, recipient_digest

FIRST_PERMANENT_CODE = 500  # a lower one, such as 451, means "try again later"


def send_mail(service: NotifyEmail, subject: str, body: str, reached: set[str]) -> Outcome:
    """Sends the mail to the recipients that are not in `reached`, and adds each one that the server accepts."""
    refusals: dict[str, int] = {}
    with closing(_connect(service)) as server:
        for mail in _mails(service, subject, body):
            if addresses := [each for each in mail.to_addrs if recipient_digest(each) not in reached]:
                refused = _submit(server, str(service.from_addr[1]), addresses, mail.body)
                reached.update(recipient_digest(each) for each in addresses if each not in refused)
                refusals |= refused
        with suppress(OSError):
            server.quit()
    codes = [code for address, code in refusals.items() if recipient_digest(address) not in reached]
    if not reached and not codes:
        return Outcome(False, "its URL names no recipient")
    if not codes:
        return SENT
    answer = f"the mail server answered {min(codes)}"
    if reached and min(codes) >= FIRST_PERMANENT_CODE:
        return Outcome(True, f"some of its recipients were refused: {answer}")
    return Outcome(False, answer, is_refused=True)


def _connect(service: NotifyEmail) -> smtplib.SMTP:
    context = ssl.create_default_context()
    if not service.verify_certificate:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    host, port, timeout_s = service.smtp_host, service.port or 0, service.socket_read_timeout
    if service.secure_mode == SecureMailMode.SSL:
        server: smtplib.SMTP = smtplib.SMTP_SSL(host, port, timeout=timeout_s, context=context)
    else:
        server = smtplib.SMTP(host, port, timeout=timeout_s)
    try:
        if service.secure_mode == SecureMailMode.STARTTLS:
            server.starttls(context=context)
        if service.user and service.password:
            server.login(service.user, service.password)
    except BaseException:
        server.close()
        raise
    return server


def _mails(service: NotifyEmail, subject: str, body: str) -> Iterator[EmailMessage]:
    """Yields one mail for each address in `to`."""
    as_in_url = ("cc", "bcc", "reply_to", "smtp_host", "names", "pgp", "pgp_mode", "tzinfo")
    yield from service.prepare_emails(
        subject,
        body,
        service.from_addr,
        service.targets,
        notify_format=NotifyFormat.TEXT,
        headers={"X-Application": service.app_id} | service.headers,
        **{name: getattr(service, name) for name in as_in_url},
    )


def _submit(server: smtplib.SMTP, sender: str, addresses: list[str], text: str) -> dict[str, int]:
    """Hands one mail to the server. Returns the server's code for each address that it refused."""
    try:
        refused = server.sendmail(sender, addresses, text)
    except smtplib.SMTPRecipientsRefused as error:
        # After a 421 the server hangs up, and those that it had accepted get nothing either.
        last_code, _ = [*error.recipients.values()][-1]
        return {address: error.recipients.get(address, (last_code,))[0] for address in addresses}
    except (smtplib.SMTPSenderRefused, smtplib.SMTPDataError) as error:
        return dict.fromkeys(addresses, error.smtp_code)
    return {address: code for address, (code, _) in refused.items()}
