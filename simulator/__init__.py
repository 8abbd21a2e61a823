"""Link-level simulation of multicarrier CDMA with complementary codes."""
