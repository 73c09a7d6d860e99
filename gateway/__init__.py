"""FIX in and out: the front door, the QuickFIX acceptor and Cboe's dialect."""
