"""Instances of st-transport: each kind gives its oracles as circuits."""
