<configuration>
  <!-- ArchUnit is talkative. -->
  <root level="WARN"/>
</configuration>
