"""Tables, ParaView files, plots and 3d pictures, from plain results."""
