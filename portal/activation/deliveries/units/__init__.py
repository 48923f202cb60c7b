"""Available capacity and activated reserves per object and unit (ACT-9)."""
