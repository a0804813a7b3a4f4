<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-volstudio">
    <comment>volstudio project</comment>
    <icon name="volstudio"/>
    <glob pattern="*.volstudio"/>
  </mime-type>
</mime-info>
