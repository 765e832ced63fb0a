<?xml version="1.0" encoding="UTF-8"?>
<!--
  Logs what changes files, and what is refused: whofs -c loggedfs-example.xml DIR
  An event is logged when it matches an include and no exclude. LoggedFS reads this file too.
-->
<loggedFS logEnabled="true" printProcessName="true">
  <includes>
    <!-- Changes of content, names and attributes. -->
    <include extension=".*" uid="*" action="write|truncate|fallocate" retname=".*"/>
    <include extension=".*" uid="*" action="^(mk.*|rmdir|rename|(un|sym)?link)$" retname=".*"/>
    <include extension=".*" uid="*" action="chmod|chown|utimens|(set|remove)x?attr" retname=".*"/>
    <!-- Every failure. -->
    <include extension=".*" uid="*" action=".*" retname="FAILURE"/>
  </includes>
  <excludes>
    <!-- A failed getattr is only a look for a name that is not there. -->
    <exclude extension=".*" uid="*" action="^getx?attr$" retname=".*"/>
    <!-- Editors' swap and backup files. -->
    <exclude extension="(\.sw[a-p]|~)$" uid="*" action=".*" retname=".*"/>
  </excludes>
</loggedFS>
