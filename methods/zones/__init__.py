"""Figures by district, parcel or stand."""
