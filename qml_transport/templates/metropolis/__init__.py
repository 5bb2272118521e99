"""The oracles of the Metropolis-Hastings graph, as circuits over O_G (Section 4.2)."""
