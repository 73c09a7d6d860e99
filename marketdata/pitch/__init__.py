"""Cboe's Multicast PITCH 2.x: the messages, the feed with its gap proxy and spin server, and pcap files."""
