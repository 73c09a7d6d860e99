"""The messages of the gap request proxy and the spin server. Each status is one letter, and A accepts."""

from collections.abc import Callable

from marketdata.pitch.messages import Form, Message, text

ACCEPTED = "A"

LOGIN = Form(0x01, "4s4s2s10s")
LOGIN_RESPONSE = Form(0x02, "c")
GAP_REQUEST = Form(0x03, "BIH")
GAP_RESPONSE = Form(0x04, "BIHc")
SPIN_IMAGE_AVAILABLE = Form(0x80, "I")
SPIN_REQUEST = Form(0x81, "I")
SPIN_RESPONSE = Form(0x82, "IIc")
SPIN_FINISHED = Form(0x83, "I")


class Login(Message, frozen=True):
    session_sub_id: str
    username: str
    reserved: str
    password: str

    def pack(self) -> bytes:
        who = text(self.session_sub_id, 4), text(self.username, 4)
        return LOGIN.pack(*who, text(self.reserved, 2), text(self.password, 10))


class LoginResponse(Message, frozen=True):
    status: str  # N: wrong credentials; B: the session is in use; S: no such session

    def pack(self) -> bytes:
        return LOGIN_RESPONSE.pack(text(self.status))


class GapRequest(Message, frozen=True):
    unit: int
    sequence: int
    count: int

    def pack(self) -> bytes:
        return GAP_REQUEST.pack(self.unit, self.sequence, self.count)


class GapResponse(Message, frozen=True):
    unit: int
    sequence: int
    count: int
    status: str  # O: out of range; D, M, S: the day's, minute's or second's quota; C: count; I: no such unit

    def pack(self) -> bytes:
        return GAP_RESPONSE.pack(self.unit, self.sequence, self.count, text(self.status))


class SpinImageAvailable(Message, frozen=True):
    sequence: int

    def pack(self) -> bytes:
        return SPIN_IMAGE_AVAILABLE.pack(self.sequence)


class SpinRequest(Message, frozen=True):
    sequence: int

    def pack(self) -> bytes:
        return SPIN_REQUEST.pack(self.sequence)


class SpinResponse(Message, frozen=True):
    sequence: int
    orders: int
    status: str  # O: out of range; S: a spin is running

    def pack(self) -> bytes:
        return SPIN_RESPONSE.pack(self.sequence, self.orders, text(self.status))


class SpinFinished(Message, frozen=True):
    sequence: int

    def pack(self) -> bytes:
        return SPIN_FINISHED.pack(self.sequence)


FORMS: dict[Form, Callable[..., Message]] = {
    LOGIN: Login,
    LOGIN_RESPONSE: LoginResponse,
    GAP_REQUEST: GapRequest,
    GAP_RESPONSE: GapResponse,
    SPIN_IMAGE_AVAILABLE: SpinImageAvailable,
    SPIN_REQUEST: SpinRequest,
    SPIN_RESPONSE: SpinResponse,
    SPIN_FINISHED: SpinFinished,
}
