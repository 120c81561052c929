"""What each call does to a session. A rule runs inside a transaction, whichever the store."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from app.engine.core.errors import InvalidRequestError
from app.engine.generators.registry import (
    DEFAULT_GENERATOR,
    check_splits,
    find_generator,
    safe_seeds,
)
from app.engine.kernels.philox import MOST_VARIATES
from app.sessions.errors import KeyConflictError, SessionBusyError, TooManySessionsError
from app.sessions.records import Lease, Position, Receipt, Session
from app.sessions.store import Transaction

# A waiting draw keeps its place only while it keeps asking, so one that has gone costs little.
_PLACE_SECONDS = 0.5


@dataclass(frozen=True, slots=True)
class Claim:
    """A draw that wants the next `n` variates."""

    n: int
    # It starts and ends at a multiple of this, so as to share no group with another draw.
    group: int
    # If False the default generator will refuse to draw it, and so reserves nothing for it.
    suits_default: bool
    # Tells this draw from all others, as the holder of a turn.
    token: str
    key: str | None = None
    fingerprint: str = ""


@dataclass(frozen=True, slots=True)
class Grant:
    # Where the draw starts.
    position: Position
    end: int
    # Whether the draw holds the turn, and so must store its progress.
    has_turn: bool = False


@dataclass(frozen=True)
class Rules:
    max_sessions: int
    max_receipts: int
    turn_seconds: float

    def create(
        self, transaction: Transaction, positions: Mapping[str, Position], ttl: int
    ) -> list[Session]:
        if transaction.count + transaction.added + len(positions) > self.max_sessions:
            transaction.is_full = True
            raise TooManySessionsError(
                f"The store holds at most {self.max_sessions:,} sessions. Delete some, or wait "
                "for some to expire."
            )
        made = [Session(position, ttl, transaction.now + ttl) for position in positions.values()]
        for name, session in zip(positions, made, strict=True):
            transaction.add(name, session)
        return made

    def delete(self, transaction: Transaction, name: str) -> None:
        transaction.session(name)
        transaction.delete(name)

    def reset(self, transaction: Transaction, name: str) -> Session:
        """Any draw in progress loses its turn, and all idempotency keys are forgotten."""
        session = transaction.session(name)
        start = replace(session.position, offset=0, children=0, words=None)
        forgotten = replace(session, oldest_receipt=session.next_receipt, turn=None)
        return _moved(transaction, name, forgotten, start)

    def spawn(self, transaction: Transaction, name: str, names: Sequence[str]) -> list[Session]:
        session = transaction.session(name)
        parent = session.position
        check_splits(find_generator(parent.generator))
        children = {
            each: _child(parent, index) for index, each in enumerate(names, parent.children)
        }
        made = self.create(transaction, children, session.ttl_seconds)
        _moved(transaction, name, session, replace(parent, children=parent.children + len(names)))
        return made

    def begin(
        self, transaction: Transaction, name: str, claim: Claim, *, queues: bool
    ) -> Grant | None:
        """Reserve the draw's range, or take the turn. None while another draw has the turn."""
        session = transaction.session(name)
        now_at = session.position
        reserves = now_at.generator == DEFAULT_GENERATOR
        if reserves and not claim.suits_default:
            return Grant(now_at, now_at.offset)
        receipt = transaction.receipt(name, claim.key) if claim.key else None
        if receipt is None:
            start = _rounded_up(now_at.offset, claim.group) if claim.n else now_at.offset
            position = now_at if start == now_at.offset else replace(now_at, offset=start)
        else:
            position = replace(now_at, offset=receipt.start, words=receipt.words)
        end = position.offset + _rounded_up(claim.n, claim.group)
        if receipt is not None and _is_replay(receipt, claim, end, now_at.offset):
            _moved(transaction, name, session, now_at)
            return Grant(position, end)
        if end > MOST_VARIATES:
            raise InvalidRequestError(
                "A session ends after 2^53 variates. Lower 'n', or make another session.", "n"
            )
        if reserves or not claim.n:
            grant = Grant(position, end)
            session = self._with_receipt(transaction, name, session, claim, grant, end)
            _moved(transaction, name, session, replace(now_at, offset=end))
            return grant
        return (
            Grant(position, end, True)
            if self._take_turn(transaction, name, claim, queues)
            else None
        )

    def _take_turn(self, transaction: Transaction, name: str, claim: Claim, queues: bool) -> bool:
        session, now = transaction.session(name), transaction.now
        place = session.next_turn
        if place is not None and place.until > now and place.holder != claim.token:
            return False
        if session.turn is None or session.turn.until <= now:
            turn = Lease(claim.token, now + self.turn_seconds)
            _moved(transaction, name, replace(session, turn=turn, next_turn=None), session.position)
            return True
        if queues and (place is None or place.until < now + _PLACE_SECONDS / 2):
            transaction.put(
                name, replace(session, next_turn=Lease(claim.token, now + _PLACE_SECONDS))
            )
        return False

    def advance(
        self,
        transaction: Transaction,
        name: str,
        claim: Claim,
        grant: Grant,
        reached: int,
        words: str,
    ) -> None:
        """Store a sequential draw's progress. At its end, that also gives up the turn."""
        session = transaction.session(name)
        # Clocks only decide when a turn may be taken away. This is what stops a repeat.
        if session.turn is None or session.turn.holder != claim.token:
            raise SessionBusyError(
                "The session was reset during this draw, or the draw stalled and lost its turn "
                "to another. Draw again."
            )
        turn = (
            None
            if reached == grant.end
            else Lease(claim.token, transaction.now + self.turn_seconds)
        )
        session, position = replace(session, turn=turn), session.position
        # The retry of a draw that broke off first goes over what is already stored.
        if reached > position.offset:
            position = replace(position, offset=reached, words=words)
            session = self._with_receipt(transaction, name, session, claim, grant, reached)
        _moved(transaction, name, session, position)

    def leave(self, transaction: Transaction, name: str, claim: Claim) -> None:
        """Give up the turn, or the place in line."""
        session = transaction.session(name)
        if session.turn is not None and session.turn.holder == claim.token:
            transaction.put(name, replace(session, turn=None))
        elif session.next_turn is not None and session.next_turn.holder == claim.token:
            transaction.put(name, replace(session, next_turn=None))

    def _with_receipt(
        self,
        transaction: Transaction,
        name: str,
        session: Session,
        claim: Claim,
        grant: Grant,
        reached: int,
    ) -> Session:
        if claim.key is None:
            return session
        earlier = transaction.receipt(name, claim.key)
        number = session.next_receipt if earlier is None else earlier.number
        start = grant.position
        transaction.issue(
            name, claim.key, Receipt(number, claim.fingerprint, start.offset, start.words, reached)
        )
        issued = max(session.next_receipt, number + 1)
        oldest = max(session.oldest_receipt, issued - self.max_receipts)
        return replace(session, oldest_receipt=oldest, next_receipt=issued)


def _is_replay(receipt: Receipt, claim: Claim, end: int, offset: int) -> bool:
    """True if the key's first draw finished, and False if it broke off and can still go on."""
    # A draw that ends short of the first would move the session back.
    if receipt.fingerprint != claim.fingerprint or receipt.reached > end:
        raise KeyConflictError(
            "This Idempotency-Key was used on this session with another request. Use a new key."
        )
    if receipt.reached not in (end, offset):
        raise KeyConflictError(
            "The draw with this Idempotency-Key broke off, and later draws have used the rest of "
            "its uniforms. Use a new key."
        )
    return receipt.reached == end


def _moved(transaction: Transaction, name: str, session: Session, position: Position) -> Session:
    """Every use of a session starts its time to live again."""
    session = replace(session, position=position, expires_at=transaction.now + session.ttl_seconds)
    transaction.put(name, session)
    return session


def _rounded_up(count: int, group: int) -> int:
    return count + -count % group


def _child(parent: Position, index: int) -> Position:
    seeds = safe_seeds(find_generator(parent.generator).seeds(None))
    digest = hashlib.sha256(b"%d/%d/%d" % (parent.seed, parent.stream, index)).digest()
    choice, stream = divmod(int.from_bytes(digest), 2**32)
    return Position(parent.generator, parent.generator_params, seeds[choice % len(seeds)], stream)
