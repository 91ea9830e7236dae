"""Why an alert was not delivered, in words of our own: Apprise's log may quote the URL, and with it a secret."""

import re
from collections.abc import Iterable

TOO_SLOW = "The service did not answer in time. Check the network and any proxy."
_UNKNOWN = "The service refused it or could not be reached. Check the URL and the network."
_BY_SIGN = {
    r"CERTIFICATE_VERIFY_FAILED": (
        "The server's certificate is not trusted. Check the host's name, or name the issuer's certificate in "
        "SSL_CERT_FILE for email and in REQUESTS_CA_BUNDLE for web services."
    ),
    r"ProxyError": "The proxy did not let it through. Check HTTPS_PROXY and NO_PROXY.",
    r"\[SSL|STARTTLS": "The server did not agree to TLS. Check the port, and for email the URL's mode.",
    r"\((530|534|535), |SMTP AUTH": "The mail server refused the login. Check the user and the password in the URL.",
    r"\([45]\d\d, b|SMTP recipient": "The mail server refused the message. Check the addresses in from and to.",
    r"Connection refused|actively refused": "The server refused the connection. Check the host and the port.",
    r"Failed to resolve|not known|name resolution|getaddrinfo": "The host's name was not found. Check the URL.",
    r"timed out": TOO_SLOW,
}
_BY_STATUS = {
    "413": "The message is too large for it.",
    "429": "It has had too many messages.",
    "5": "The fault is at its end.",
}


def reason_in(log: Iterable[str]) -> str:
    text = "\n".join(log)
    if answered := re.search(r"\berror=([345]\d\d)\b", text):
        status = answered[1]
        advice = _BY_STATUS.get(status) or _BY_STATUS.get(status[0]) or "Check the URL, and that its token is valid."
        return f"The service answered HTTP {status}. {advice}"
    return next((reason for sign, reason in _BY_SIGN.items() if re.search(sign, text)), _UNKNOWN)
