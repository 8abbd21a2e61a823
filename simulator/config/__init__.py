"""From a configuration to the links that it describes, in stages that run one way.

``source`` reads it, ``overrides`` applies the caller's keys, ``sweep`` expands the sweep,
``validation`` makes typed settings, and ``curves`` builds the links with ``build_link``.
Start reading at ``settings``, which with ``channel_settings`` and ``code_settings`` has every key.
"""
