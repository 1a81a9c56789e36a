"""Who is reviewing: Streamlit's sign-in where it is configured. A configuration that fails never opens the door."""

import tomllib
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

import streamlit as st

from warehouse.errors import UserError
from warehouse.home import Home


def signed_in_name(home: Home) -> str | None:
    """None where sign-in is not configured. Where it is, the page ends here for anyone who has not signed in."""
    if (auth := _auth_settings(home)) is None:
        return None
    if not st.user.get("is_logged_in"):
        _offer_sign_in(auth)
        st.stop()
    name, email = st.user.get("name"), st.user.get("email")
    return f"{name} ({email})" if name and email else str(name or email or st.user.get("sub"))


def _offer_sign_in(auth: Mapping[str, object]) -> None:
    if find_spec("authlib") is None:
        raise UserError('Sign-in is configured, but Authlib is missing. Install it with `pip install ".[signin]"`.')
    st.title("Weekly review")
    st.write("Sign in to see and review the calls.")
    providers = [name for name, value in auth.items() if isinstance(value, Mapping) and "client_id" in value]
    # sign_in.js knows the buttons by this key.
    with st.container(key="sign_in"):
        for provider in providers:
            st.button(f"Sign in with {provider}", on_click=st.login, args=(provider,), type="primary")
        if "client_id" in auth or not providers:
            st.button("Sign in", on_click=st.login, type="primary")


def _auth_settings(home: Home) -> Mapping[str, object] | None:
    if st.secrets.load_if_toml_exists() and "auth" in st.secrets:
        return st.secrets["auth"]
    # Streamlit takes a file that it cannot parse for no file, and looks in the home only when started there.
    for path in (home.root / ".streamlit" / "secrets.toml", *map(Path, st.get_option("secrets.files"))):
        try:
            has_auth = path.is_file() and "auth" in tomllib.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise UserError(f"Cannot read {path}, which may configure sign-in: {error}. Correct it.") from error
        if has_auth:
            raise UserError(
                f"Sign-in is configured in {path}, but is not in force. Restart the console with `bsli up`."
            )
    return None
