"""FpML 5: confirmations, and the messages that wrap them."""
